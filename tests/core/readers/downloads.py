"""Made-up files in each publisher's format, over the days on which clocks change.

A value is the number of its row, so a row that lands on the wrong instant shows.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")
HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Day:
    """A day in Madrid, by its first instant in UTC."""

    start: datetime
    hours: int

    def utc(self, per_hour=1):
        return [self.start + n * HOUR / per_hour for n in range(self.hours * per_hour)]

    def local(self, per_hour=1):
        return [time.astimezone(MADRID) for time in self.utc(per_hour)]


SPRING = Day(datetime(2026, 3, 28, 23, tzinfo=UTC), 23)
AUTUMN = Day(datetime(2025, 10, 25, 22, tzinfo=UTC), 25)


@dataclass(frozen=True)
class Download:
    """A file whose `column` is `scale` times (row + 0.5), with `per_hour` rows an hour."""

    text: str
    column: str
    scale: float = 1.0
    per_hour: int = 1
    options: dict = field(default_factory=dict)


def lines(head, rows, foot=""):
    return head + "".join(f"{row}\n" for row in rows) + foot


def ndbc(day):
    head = (
        "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES\n"
        "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa\n"
    )
    rows = (
        f"{t:%Y %m %d %H %M} 200 {n:2}.5 30.0  1.25  9.00  6.00 999 1010.0"
        for n, t in enumerate(day.utc())
    )
    return Download(lines(head, rows), "wind_speed_ms")


def ndbc_realtime(day):
    head = (
        "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD PTDY\n"
        "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT hPa\n"
    )
    rows = [f"{t:%Y %m %d %H %M} 20 {n}.5 MM MM MM MM MM -0.4" for n, t in enumerate(day.utc(2))]
    return Download(lines(head, rows[::-1]), "wind_speed_ms", per_hour=2)


def simar(day):
    head = (
        "\n CONJUNTO DE DATOS SIMAR\n CODIGO SIMAR 1\n Tp : Periodo, de pico (s)\n"
        " DATO NULO : Es representado por -99.9\n\n  AA MM DD HH   Hm0  Tm02  Tp  Hm0_V  VelV\n\n"
    )
    rows = (f"{t:%Y %m %d %H}  {n}.5  5.0  8.0  -99.9  6.5" for n, t in enumerate(day.utc()))
    return Download(lines(head, rows), "wave_height_m")


def portus(day):
    head = (
        "Valor nulo: -9999.9\nFecha (GMT)\tMar de viento: Altura signif. espectral(m)\t"
        "Altura Signif. del Oleaje(m)\tPeriodo Medio(s)\tPeriodo de Pico(s)\n"
    )
    rows = (f"{t:%Y %m %d %H}\t0.1\t{n}.5\t5.0\t-9999.9" for n, t in enumerate(day.utc()))
    return Download(lines(head, rows), "wave_height_m")


def open_meteo(day):
    head = (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "40.5,-3.5,600.0,7200,Europe/Madrid,GMT+2\n\n"
        "time,wind_speed_10m (km/h),wind_speed_100m (km/h),wind_gusts_10m (km/h)\n"
    )
    rows = (f"{t + 2 * HOUR:%Y-%m-%dT%H:%M},1.0,{n}.5,50.0" for n, t in enumerate(day.utc()))
    daily = "\ntime,wind_speed_10m_max (km/h)\n2025-10-26,30.0\n"
    return Download(lines(head, rows, daily), "wind_speed_ms", scale=1 / 3.6)


def omie_list(day, per_hour=1):
    rows = (f"{t:%Y;%m;%d};{n + 1};7.25;{n}.5;" for n, t in enumerate(day.local(per_hour)))
    return Download(lines("MARGINALPDBC;\n", rows, "*\n"), "price_eur_mwh", per_hour=per_hour)


def omie_list_quarters(day):
    return omie_list(day, 4)


def omie_report(day, per_hour=1):
    count = day.hours * per_hour
    labels = [f"H{n // 4 + 1}Q{n % 4 + 1}" if per_hour == 4 else f"{n + 1}" for n in range(count)]
    text = (
        "OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:00;;"
        f"{day.local()[0]:%d/%m/%Y};Precio del mercado diario (EUR/MWh);;;;\n\n"
        f";{';'.join(labels)};\n"
        "Precio marginal en el sistema español (EUR/MWh);"
        + "".join(f"  {n},50;" for n in range(count))
        + f"\nPrecio marginal en el sistema portugués (EUR/MWh);{'  7,25;' * count}\n"
        f"Energía total del mercado Ibérico (MWh);{' 20000,0;' * count}\n"
    )
    return Download(text, "price_eur_mwh", per_hour=per_hour)


def omie_report_quarters(day):
    return omie_report(day, 4)


def omie_report_in_rows(day):
    head = (
        "OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:00;;02/01/2025;Precios;;\n\n"
        "Fecha;Periodo;Precio marginal en el sistema español (EUR/MWh);"
        "Precio marginal en el sistema portugués (EUR/MWh);Energía total (MWh);\n"
    )
    rows = (f"{t:%d/%m/%Y};{n + 1};{n},5;7,25;20000;" for n, t in enumerate(day.local()))
    return Download(lines(head, rows), "price_eur_mwh")


def esios(day, spelling="%Y-%m-%dT%H:%M:%S%z"):
    rows = (
        f"600;Precio mercado SPOT Diario {zone};{geoid};{zone};{value};{t:{spelling}}"
        for n, t in enumerate(day.local())
        for geoid, zone, value in ((1, "Portugal", 7.25), (3, "España", n + 0.5))
    )
    return Download(lines("id;name;geoid;geoname;value;datetime\n", rows), "price_eur_mwh")


def esios_without_offsets(day):
    return esios(day, "%Y-%m-%dT%H:%M:%S")


def entsoe(day):
    def row(start, price):
        return f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{price}","EUR"'

    rows = [row(t.replace(tzinfo=None), n + 0.5) for n, t in enumerate(day.local())]
    if day.hours == 23:
        rows.insert(2, row(day.local()[0].replace(hour=2, tzinfo=None), ""))
    head = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|ES"\n'
    return Download(lines(head, rows), "price_eur_mwh")


def entsoe_new_site(day):
    def stamp(utc):
        time = utc.astimezone(MADRID)
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if time.hour in (2, 3) else "")

    head = (
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"\n'
    )
    rows = (
        f'"{stamp(t)} - {stamp(t + HOUR / 4)}","BZN|DE-LU","Sequence {auction}","{price}","",""'
        for n, t in enumerate(day.utc(4))
        for auction, price in ((1, n + 0.5), (2, 7.25))
    )
    return Download(lines(head, rows), "price_eur_mwh", per_hour=4)


def pvgis(day):
    head = (
        "Latitude (decimal degrees):\t40.000\nLongitude (decimal degrees):\t-3.000\n\n"
        "Nominal power of the PV system (c-Si) (kWp):\t2.5\nSystem losses (%):\t14.0\n"
        "time,P,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n"
    )
    rows = (
        f"{t:%Y%m%d:%H%M},{n}.5,100.0,20.0,3.0,9.0,8.0,2.0,0.0" for n, t in enumerate(day.utc())
    )
    foot = "\nP: PV system power (W)\nT2m: 2-m air temperature\n\nPVGIS (c) 2001-2026"
    return Download(lines(head, rows, foot), "pv_cf", scale=1 / 2500)


def pvsyst(day):
    head = (
        "PVSYST V7.4.0\n;File;File date;Description\nProject;site.PRJ;01/02/24 10h00;Site\n\n"
        "Simulation:;Hourly values; from 01/01/90; to 31/12/90\n\n"
        "date;GlobHor;GlobInc;E_Grid\n    ;W/m²;W/m²;MW\n\n"
    )
    rows = (f"{t + HOUR:%d/%m/%y %H:%M};10;20;{n},500" for n, t in enumerate(day.utc()))
    return Download(lines(head, rows), "pv_kw", scale=1000, options={"tz": "Europe/Madrid"})


def ninja(day, kind="Wind"):
    head = (
        f"# Renewables.ninja {kind} (Point API) - 40.000, -3.000 - Version: 1.3\n"
        "# Units: time in UTC, local_time in Europe/Madrid, electricity in kW\n"
        '# {"units": {"time": "UTC"}, "params": {"capacity": "2000", "height": "80"}}\n'
        "time,local_time,electricity,wind_speed\n"
    )
    rows = (
        f"{t:%Y-%m-%d %H:%M},{t.astimezone(MADRID):%Y-%m-%d %H:%M},{n}.500,6.125"
        for n, t in enumerate(day.utc())
    )
    return Download(lines(head, rows), "wind_cf" if kind == "Wind" else "pv_cf", scale=1 / 2000)


def ninja_solar(day):
    return ninja(day, "Solar PV")


def plain(day):
    rows = (f"{t.isoformat()},{n}.5" for n, t in enumerate(day.local()))
    return Download(lines("time,price_eur_mwh\n", rows), "price_eur_mwh")


def local_clock(day):
    rows = (f"{t:%d/%m/%Y %H:%M};{n},5" for n, t in enumerate(day.local()))
    options = {"tz": "Europe/Madrid"}
    return Download(lines("Fecha;Precio (€/kWh)\n", rows), "price_eur_mwh", 1000, options=options)


def numbered_hours(day):
    rows = (f"{t:%Y-%m-%d},{n + 1},{n}.5" for n, t in enumerate(day.local()))
    head = "Date,Period,Load (MW)\n"
    return Download(lines(head, rows), "load_kw", 1000, options={"tz": "Europe/Madrid"})


FORMATS = [
    ndbc, ndbc_realtime, simar, portus, open_meteo, omie_list, omie_list_quarters, omie_report,
    omie_report_quarters, omie_report_in_rows, esios, esios_without_offsets, entsoe,
    entsoe_new_site, pvgis, pvsyst, ninja, ninja_solar, plain, local_clock, numbered_hours,
]  # fmt: skip
