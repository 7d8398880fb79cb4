"""Made-up records in the agencies' layouts."""

import calendar


def ghcn_month(station, year, month, element="PRCP", days=None, fill=0):
    """One .dly line. `days` maps a day to a value, or to a value and its three flags."""
    line = f"{station}{year}{month:02d}{element}"
    for day in range(1, 32):
        entry = (days or {}).get(day, fill if day <= calendar.monthrange(year, month)[1] else -9999)
        value, flags = entry if isinstance(entry, tuple) else (entry, "   ")
        line += f"{value:5d}{flags}"
    return line + "\n"


def ghcn_station(station, lon, lat, elevation=100.0, name="SOMEWHERE"):
    return f"{station} {lat:8.4f} {lon:9.4f} {elevation:6.1f}    {name:<30}{'':14}\n"


def ghcn_inventory(station, lon, lat, first, last, element="PRCP"):
    return f"{station} {lat:8.4f} {lon:9.4f} {element} {first} {last}\n"


# Each function below writes a daily record (a Series of mm by date) as its agency would. `flags`
# maps a date to the agency's flag for it.


def hidroweb_months(rain, flags=None, level=1, extra=""):
    lines = []
    for month, days in rain.groupby(rain.index.to_period("M")):
        values = [f"{value:.1f}".replace(".", ",").replace("nan", "") for value in days]
        status = [(flags or {}).get(f"{day:%F}", "1") for day in days.index]
        spare = 31 - len(days)
        cells = [*values, *[""] * spare, *status, *["0"] * spare]
        lines.append(
            f"999001;{level};{month.start_time:%d/%m/%Y};{extra}999,0;{';'.join(cells)};\n"
        )
    return "".join(reversed(lines))


def hidroweb(rain, flags=None, word="Chuva", extra=("", "")):
    days = [f"{word}{day:02d}{ending}" for ending in ("", "Status") for day in range(1, 32)]
    return (
        "Sistema de Informações Hidrológicas\nNivelConsistencia: 1 = Bruto, 2 = Consistido\n\n"
        f"EstacaoCodigo;NivelConsistencia;Data;{extra[0]}Total;{';'.join(days)}\n"
        + hidroweb_months(rain, flags, extra=extra[1])
    )


def _lines(rain, flags, line, blank=""):
    return "".join(
        line(day, value, (flags or {}).get(f"{day:%F}", blank)) + "\n"
        for day, value in rain.items()
    )


def eccc(rain, flags=None):
    return (
        '"Station Name","UP, THE CREEK"\n"Latitude","45.38"\n"Longitude","-75.72"\n'
        '"Elevation","79.20"\n"Climate Identifier","110Z001"\n\n"Legend"\n"A","Accumulated"\n\n'
        '"Date/Time","Year","Month","Day","Total Rain (mm)","Total Rain Flag","Total Snow (cm)",'
        '"Total Snow Flag","Total Precip (mm)","Total Precip Flag"\n'
    ) + _lines(rain, flags, '"{0:%F}",{0:%Y,%m,%d},"{1}","","3.0","M","{1}","{2}"'.format)


def eccc_french(rain, flags=None):
    text = _lines(rain, flags, "-75.72;45.38;LAC;110Z001;{:%F};{};{}".format).replace(".", ",")
    return (
        "Longitude (x);Latitude (y);Nom de la Station;ID climatologique;Date/Heure;"
        f"Précip. tot. (mm);Précip. tot. Indicateur\n{text}"
    )


def eccc_geomet(rain, flags=None):
    header = "x,y,CLIMATE_IDENTIFIER,LOCAL_DATE,TOTAL_PRECIPITATION,TOTAL_PRECIPITATION_FLAG\n"
    return header + _lines(rain[::-1], flags, "-75.72,45.38,110Z001,{:%F %T},{},{}".format)


def knmi(rain, flags=None):
    tenths = (rain * 10).round().astype(int).replace(0, -1)
    return (
        "# SOURCE: KNMI\n#\n# STN      LON(east)   LAT(north)     ALT(m)  NAME\n"
        "# 999:         5.180       52.100      -1.90  DE PLAS\n#\n"
        "# YYYYMMDD = Date (YYYY=year, MM=month, DD=day);\n# STN,YYYYMMDD,   TG,   RH,  RHX\n# \n"
    ) + _lines(tenths, flags, "  999,{:%Y%m%d},  150,{:5d},    2".format)


def meteo_france(rain, flags=None):
    line = "99001001;ICI;48.911667;2.381667;40;{:%Y%m%d};{};{};3.5;2".format
    return "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN\n" + _lines(
        rain, flags, line, "1"
    )


def meteo_france_ordered(rain, flags=None):
    text = _lines(rain, flags, "99001001;{:%Y%m%d};{};{}".format, "1")
    return "POSTE;DATE;RR;QRR\n" + text.replace(".", ",")


_CONAGUA = " NOMBRE : EL LLANO\n LATITUD : 024.807°\n LONGITUD : -107.555 °\n ALTITUD : 24 msnm\n\n"


def conagua(rain, flags=None):
    header = "FECHA\t\tPRECIP\tEVAP\tTMAX\tTMIN\n\t\t(mm)\t(mm)\t(°C )\t(°C)\n"
    text = _lines(rain, flags, "{:%F}\t{}\t4.5\tNULO\t9.5".format).replace("nan", "NULO")
    return f" ESTACIÓN  : 99001 \n{_CONAGUA}{header}{text}"


def conagua_older(rain, flags=None):
    header = "           PRECIP  EVAP   TMAX   TMIN\n  FECHA     (MM)   (MM)   (°C)   (°C)\n"
    text = _lines(rain, flags, "{:%d/%m/%Y}  {:<5g} Nulo    24     12".format)
    return f"ESTACION  : 99001\n{_CONAGUA}{header}{text.replace('nan', 'Nulo')}{'-' * 38}\n"


def ghcn_rows(rain, flags=None):
    line = "XXC00000001,{0:%Y%m%d},TMAX,999,,X,7,\nXXC00000001,{0:%Y%m%d},PRCP,{1:.0f},{2},0700"
    return _lines(rain * 10, flags, line.format, ",,7")


def ghcn_csv(rain, flags=None):
    return "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + ghcn_rows(rain, flags)


def climate_data_online(rain, flags=None):
    line = '"CA00999ZZZA","{:%F}","{}","{}"'.format
    return '"STATION","DATE","PRCP","PRCP_ATTRIBUTES"\n' + _lines(rain, flags, line, ",,7")


def climate_data_online_older(rain, flags=None):
    header = "STATION,DATE,PRCP,Measurement Flag,Quality Flag,Source Flag\n"
    return header + _lines(rain, flags, "GHCND:CA00999ZZZA,{:%Y%m%d},{},{}".format, " , ,7")


def ecad(rain, flags=None):
    title = (
        "This is the blended series of station HERE (STAID: 77)\n\n SOUID,    DATE,   RR, Q_RR\n"
    )
    return title + _lines(rain * 10, flags, "1{0:%Y},{0:%Y%m%d},{1:5.0f},    {2}".format, "0")


def usgs_csv(rain, flags=None):
    header = (
        "x,y,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,"
        "approval_status,qualifier\n"
    )
    line = (
        "-90.5,43.5,USGS-0999,00065,00003,{0:%F},99,ft,Approved,\n"
        '-90.5,43.5,USGS-0999,00045,00006,{0:%F},{1!r},in,Approved,"{2}"'
    )
    return header + _lines(rain / 25.4, flags, line.format)
