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


def epw_rows(times, values, minute=60):
    return (
        f"{t.year},{t.month},{t.day},{t.hour + 1},{minute},?9?9E0,8.5,3,70,99000,0,0,300,{value},0,"
        "0,0,0,0,0,90,4.5,4,4,20,900,9,999999999,0,0.1,0,88,0,0,0"
        for t, value in zip(times, values, strict=True)
    )


def epw_head(source="Station", hours="-3.5", per_hour=1):
    return (
        f"LOCATION,Port Ansel,-,XYZ,{source},000001,47.50,-52.50,{hours},40.0\n"
        "DESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\n"
        'HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,"Made up, as all here"\nCOMMENTS 2,\n'
        f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31\n"
    )


def epw(day):
    rows = epw_rows([t - 3 * HOUR for t in day.utc()], [n + 0.5 for n in range(day.hours)])
    return Download(lines(epw_head(hours="-3.0"), rows), "irradiance_wm2")


TMY3_HEAD = (
    '700001,"ELM CREEK, MUNI",NE,-6.0,40.700,-99.400,690\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),"
    "Dry-bulb (C),Wspd (m/s),Wspd source\n"
)


def tmy3_rows(times, values):
    return (
        f"{t:%m/%d/%Y},{t.hour + 1:02}:00,900,{value},1,0,0,4.5,-9900,?"
        for t, value in zip(times, values, strict=True)
    )


def tmy3(day):
    rows = tmy3_rows([t - 6 * HOUR for t in day.utc()], [n + 0.5 for n in range(day.hours)])
    return Download(lines(TMY3_HEAD, rows), "irradiance_wm2")


def nsrdb(day):
    head = (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,"
        "Wind Speed,Version\nNSRDB,1,-,19.1,72.9,5.5,8,-7,w/m2,m/s,4.0.0\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Temperature,Wind Speed,,\n"
    )
    rows = (
        f"{t + 5.5 * HOUR:%Y,%m,%d,%H,%M},900,{n}.5,25.5,2.25,," for n, t in enumerate(day.utc(2))
    )
    return Download(lines(head, rows), "irradiance_wm2", per_hour=2)


def sam_solar(day):
    head = "source,lat,lon,tz,elev\nMast,40.1,-105.2,-7,1600\nyear,month,day,hour,gh,tdry,wspd\n"
    rows = (f"{t - 7 * HOUR:%Y,%m,%d,%H},-999,3.5,{n}.5" for n, t in enumerate(day.utc()))
    return Download(lines(head, rows), "wind_speed_ms")


def wind_toolkit(day):
    head = (
        "SiteID,7,Site Timezone,-8,Data Timezone,-5,Longitude,-120.5,Latitude,44.5\n"
        "Year,Month,Day,Hour,Minute,wind speed at 10m (m/s),wind speed at 100m (m/s),"
        "wind speed at 120m (m/s),wind direction at 100m (deg)\n"
    )
    rows = (f"{t - 5 * HOUR:%Y,%m,%d,%H,%M},1.25,N/A,{n}.5,200" for n, t in enumerate(day.utc()))
    return Download(lines(head, rows), "wind_speed_ms")


def sam_wind(year="2012", rows=8760):
    head = (
        f"7,town??,WY,USA,{year},lat??,lon??,2000,1,8760\nA hill, made up\n"
        "Temperature,Speed,Direction,Speed\nC,m/s,degrees,m/s\n50,50,50,110\n"
    )
    return lines(head, (f"-3.5,1.5,270,{n % 50}.5" for n in range(rows)))


def nasa_power(day, clock=" in LST"):
    head = (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data \n"
        f"Dates (month/day/year): 01/01/2025 through 12/31/2026{clock}\n"
        "Location: Latitude  -20.5   Longitude -68.9 \n"
        "The value for missing source data: -999 \nParameter(s): \n"
        "WS10M     MERRA-2 Wind Speed at 10 Meters (m/s) \n"
        "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s) \n"
        "ALLSKY_SFC_SW_DWN     CERES All Sky Surface Shortwave Downward Irradiance (MJ/hr) \n"
        "-END HEADER-\nYEAR,MO,DY,HR,WS10M,WS50M,ALLSKY_SFC_SW_DWN\n"
    )
    rows = (
        f"{t - 5 * HOUR:%Y,%m,%d,%H},-999.0,6.5,{(n + 0.5) / 10:.2f}"
        for n, t in enumerate(day.utc())
    )
    return Download(lines(head, rows), "irradiance_wm2", scale=1e5 / 3600)


def era5(day):
    rows = (
        f"{t:%Y-%m-%d %H:%M:%S},{-0.6 * (n + 0.5):.2f},{0.8 * (n + 0.5):.2f},1.5,1.5,4e-4,54,7"
        for n, t in enumerate(day.utc())
    )
    head = "valid_time,u100,v100,u10,v10,tp,latitude,longitude\n"
    return Download(lines(head, rows), "wind_speed_ms")


def aemo(day):
    rows = (
        f"SA1,{t + 10.5 * HOUR:%Y/%m/%d %H:%M:%S},1200.25,{n}.5,TRADE"
        for n, t in enumerate(day.utc(2))
    )
    text = lines("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n", rows)
    return Download(text, "price_eur_mwh", 0.6, 2, {"units": {"price_eur_mwh": "0.6"}})


def aemo_report(day):
    head = (
        "C,NEMP.WORLD,DVD_DISPATCHPRICE,AEMO,PUBLIC,2026/04/07,10:00:00\n"
        "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP\n"
    )
    rows = (
        f'D,DISPATCH,PRICE,5,"{t + 10.5 * HOUR:%Y/%m/%d %H:%M:%S}",{region},{run},{price}'
        for n, t in enumerate(day.utc(2))
        for region, run, price in (("SA1", 0, n + 0.5), ("SA1", 1, 300), ("VIC1", 0, 7.25))
    )
    foot = 'I,DISPATCH,OTHER,1,A\nD,DISPATCH,OTHER,1,2\nC,"END OF REPORT",9\n'
    options = {"units": {"price_eur_mwh": "0.6"}, "where": {"REGIONID": "SA1"}}
    return Download(lines(head, rows, foot), "price_eur_mwh", 0.6, 2, options)


def energinet(day):
    rows = [
        f"{t:%Y-%m-%d %H:%M:%S};{t.astimezone(MADRID):%Y-%m-%d %H:%M:%S};{area};{price},500000;99,1"
        for n, t in enumerate(day.utc(4))
        for area, price in (("DK1", 7), ("DK2", n))
    ]
    text = lines("TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK\n", rows[::-1])
    return Download(text, "price_eur_mwh", per_hour=4, options={"where": {"PriceArea": "DK2"}})


def energinet_kroner(day):
    rows = [f"{t:%Y-%m-%d %H:%M};{n},5" for n, t in enumerate(day.local())]
    options = {"units": {"price_eur_mwh": "0.134 EUR/MWh"}}
    return Download(lines("HourDK;SpotPriceDKK\n", rows[::-1]), "price_eur_mwh", 0.134, 1, options)


def pjm(day):
    head = "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_rt,voltage,row_is_current\n"
    rows = (
        f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p},{node},{price},0.25,{current}"
        for n, t in enumerate(day.utc())
        for node, price, current in (
            ("1,EAST HUB", 7.25, True),
            ("2,WEST HUB", n + 0.5, True),
            ("2,WEST HUB", 900, False),
        )
    )
    options = {"units": {"price_eur_mwh": "0.9"}, "where": {"pnode_id": 2}}
    return Download(lines(head, rows), "price_eur_mwh", 0.9, options=options)


def pjm_load(day):
    eastern = [t.astimezone(ZoneInfo("America/New_York")) for t in day.utc()]
    rows = (f"{t:%m/%d/%Y %I:%M:%S %p},AE,{n}.5,True" for n, t in enumerate(eastern))
    return Download(
        lines("datetime_beginning_ept,load_area,mw,is_verified\n", rows), "load_kw", 1e3
    )


def entsoe_bulk(day):
    head = (
        "DateTime(UTC)\tResolutionCode\tAreaDisplayName\tMapCode\tContractType\tSequence\t"
        "Price[Currency/MWh]\tCurrency\tUpdateTime(UTC)\n"
    )
    rows = (
        f"{t:%Y-%m-%d %H:%M:%S}\tPT60M\t{series}\t2026-04-01 11:00:00"
        for n, t in enumerate(day.utc())
        for series in (
            f"Austria (AT)\tAT\tDay-ahead\t1\t{n}.5\tEUR",
            "Austria (AT)\tAT\tDay-ahead\t2\t7.25\tEUR",
            "Austria (AT)\tAT\tIntraday\t1\t8.25\tEUR",
            "Ukraine (UA)\tUA\tDay-ahead\t\t3000\tUAH",
        )
    )
    return Download(lines(head, rows), "price_eur_mwh", options={"where": {"MapCode": "AT"}})


def entsoe_bulk_solar(day):
    head = "DateTime\tResolutionCode\tMapCode\tProductionType\tActualGenerationOutput\n"
    rows = (
        f"{t:%Y-%m-%d %H:%M:%S}.000\tPT60M\tES\t{kind}\t{output}"
        for n, t in enumerate(day.utc())
        for kind, output in (("Nuclear", 7000), ("Solar", n + 0.5))
    )
    return Download(lines(head, rows), "pv_kw", 1000)


def entsoe_load(day):
    head = '"Time (CET/CEST)","Load Forecast [MW] - BZN|FR","Actual Total Load [MW] - BZN|FR"\n'
    rows = (
        f'"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}","7","{n}.5"'
        for n, t in enumerate(day.local())
    )
    return Download(lines(head, rows), "load_kw", 1000)


def entsoe_load_values(day):
    head = "MeasureItem;DateUTC;TimeFrom;TimeTo;CountryCode;Cov_ratio;Value\n"
    rows = (
        f"Monthly Hourly Load Values;{t:%d/%m/%Y %H:%M;%H:%M};{t + HOUR:%H:%M};BE;100;{n}.5"
        for n, t in enumerate(day.utc())
    )
    return Download(lines(head, rows), "load_kw", 1000)


WORLD = [
    epw, tmy3, nsrdb, sam_solar, wind_toolkit, nasa_power, era5, aemo, aemo_report, energinet,
    energinet_kroner, pjm, pjm_load, entsoe_bulk, entsoe_bulk_solar, entsoe_load,
    entsoe_load_values,
]  # fmt: skip
FORMATS = [
    ndbc, ndbc_realtime, simar, portus, open_meteo, omie_list, omie_list_quarters, omie_report,
    omie_report_quarters, omie_report_in_rows, esios, esios_without_offsets, entsoe,
    entsoe_new_site, pvgis, pvsyst, ninja, ninja_solar, plain, local_clock, numbered_hours,
    *WORLD,
]  # fmt: skip
