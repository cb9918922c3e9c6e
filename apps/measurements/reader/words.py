"""The words by which columns and cells are known, in the languages networks use. All are in `key` form."""

import re
import unicodedata


def key(text: str) -> str:
    """A name without its case, accents, markup and stray spaces."""
    plain = unicodedata.normalize("NFKD", re.sub(r"</?su[bp]>", "", text)).casefold()
    return " ".join("".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf")).split())


def tokens(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def bare(name: str) -> str:
    """A name without its bracketed part, which mostly holds a unit."""
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name))


def loose(name: str) -> str:
    """Also without spaces, hyphens and underscores."""
    return re.sub(r"[ _-]", "", key(name))


def squeezed(name: str) -> str:
    return "".join(tokens(bare(name)))


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


YEAR = _set("year yr yy yyyy ano anno annee jahr jaar rok any")
MONTH = _set("month mon mo mes mese mois monat maand miesiac")
DAY = _set("day dd dy dia giorno jour tag dag dzien")
HOUR = _set("hour hr hh hora ora heure stunde uur godzina hourending hourbeginning hourend hourstart")
MINUTE = _set("minute minuto minuut mi mn min mm")
SECOND = _set("second sec ss sekunde segundo")
CLOCK = HOUR | _set("time zeit uhrzeit tijd czas cas tid hhmm endtime starttime")
DATE = _set("date datum fecha data dato datetime timestamp stamp zeitstempel zeitpunkt epoch unix ts fechahora")
START = _set("start begin beginning from von beginn debut inicio inizio starting datetimebegin starttime startdate")
END = _set("end ending to bis ende fin fine until datetimeend endtime enddate")
TIME = CLOCK | DATE | YEAR | START | END
ZONE = _set("timezone tz zone utcoffset zeitzone")
UNIT = _set("unit units uom unitofmeasurement unitofmeasure unitsofmeasure einheit unidad unidades unite unita eenheid")
VALIDITY = _set("validity valid validite validez valido gultig gultigkeit validita")
FLAG = VALIDITY | _set("flag flags status qc qa quality qualifier estado statut stato validacion kennung")
MODE = _set("mode state cal calib calibration maintenance alarm error invalid")
VALUE = _set("value concentration wert messwert valor valeur valore waarde samplemeasurement")
COUNTER = _set("record id nr index row verification")
SERIES = _set(
    "station stationid stationcode stationname site siteid sitecode sitename location locationid estacion stazione "
    "messstelle pollutant airpollutant parameter parametercode parametername component komponente species magnitud "
    "polluant inquinante samplingpoint airqualitystation analyser analyzer channel aggtype averagingtime"
)
STATISTIC = _set("avg smp std min max tot ts rn mean average")

NO_DATA = _set(
    "nan na n/a n.a. n.a #n/a #na #nv #n/d #value! #div/0! #wert! null none nil nd n.d. n.d n/d nodata no_data missing "
    "k.a. n.v. n.b. s/d sd nr nv x ? . mq <na> nat offline down n/v"
) | {"", "no data", "not available", "no value", "kein wert", "keine daten", "sin datos", "sin dato", "<samp"}
GOOD = _set("v r p p* ok good valid true yes y ratified provisional verified validated normal valido gultig") | {""}
BAD = _set("n i invalid invld bad false no error err fault fail failed rejected void invalido ungultig alarm")
SERVICE = _set("c m z cal calib calibration calibrating maint maintenance service zero span purge audit wartung")

_MONTHS = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


def month_number(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def is_no_data(text: str) -> bool:
    return key(text) in NO_DATA or not text.strip("-–—*#/_ ")
