from h2gym_benchmarks.cli import main

if __name__ == "__main__":
    main()
