"""The words of time labels, in the languages that exports come in."""

import re
import unicodedata

# A name may be cut to three or four letters, where that leaves only one month.
_ABBREVIATED = (
    "january januar janvier enero janeiro gennaio januari janner styczeń stycznia ocak ianuarie "
    "январь января січень січня ιανουάριος",
    "february februar fevrier febrero fevereiro febbraio februari luty lutego şubat februarie "
    "февраль февраля лютий лютого φεβρουάριος",
    "march marz mars marzo marco maart mrz mrt marts marzec marca mart martie március maret "
    "март марта березень березня μάρτιος",
    "april avril abril aprile kwiecień kwietnia nisan aprilie április "
    "апрель апреля квітень квітня απρίλιος",
    "may mai mayo maio maggio mei maj maja mayıs május май мая травень травня μάιος",
    "june juni juin junio junho giugno czerwiec czerwca haziran iunie június "
    "июнь июня червень червня ιούνιος",
    "july juli juillet julio julho luglio lipiec lipca temmuz iulie július "
    "июль июля липень липня ιούλιος",
    "august aout agosto augustus augusti sierpień sierpnia ağustos augusztus agustus "
    "август августа серпень серпня αύγουστος",
    "september septembre septiembre setembro settembre wrzesień września eylül septembrie "
    "szeptember сентябрь сентября вересень вересня σεπτέμβριος",
    "october oktober octobre octubre outubro ottobre październik października ekim octombrie "
    "октябрь октября жовтень жовтня οκτώβριος",
    "november novembre noviembre novembro listopad listopada kasım noiembrie "
    "ноябрь ноября листопад листопада νοέμβριος",
    "december dezember decembre diciembre dezembro dicembre desember grudzień grudnia aralık "
    "decembrie декабрь декабря грудень грудня δεκέμβριος",
)
# Cut short, some of these would be words in products' names: LED, Pro.
_IN_FULL = (
    "leden ledna tammikuu 一月 يناير जनवरी",
    "únor února helmikuu 二月 فبراير फरवरी",
    "březen března maaliskuu 三月 مارس मार्च",
    "duben dubna huhtikuu 四月 أبريل अप्रैल",
    "květen května toukokuu 五月 مايو मई",
    "červen června kesäkuu 六月 يونيو जून",
    "červenec července heinäkuu 七月 يوليو जुलाई",
    "srpen srpna elokuu 八月 أغسطس अगस्त",
    "září syyskuu 九月 سبتمبر सितंबर",
    "říjen října lokakuu 十月 أكتوبر अक्टूबर",
    "listopadu marraskuu 十一月 نوفمبر नवंबर",
    "prosinec prosince joulukuu 十二月 ديسمبر दिसंबर",
)
_UNIT_WORDS = {
    "year": "year yr jahr année an año anno jaar år vuosi rok roku r év yıl yılı tahun năm ปี "
    "год года году г гг рік року р година έτος 年 年度 年份 년 년도 연도 عام سنة वर्ष",
    "half": "half halbjahr hj semestre полугодие półrocze 반기 半期",
    "quarter": "quarter qtr quartal trimestre trim kwartaal kvartal kwartał kv çeyrek negyedév "
    "kuartal triwulan quý квартал кв 季度 季 四半期 분기",
    "month": "month monat mois mes mese maand månad måned kk miesiąc měsíc hónap hó ay bulan "
    "tháng thg เดือน месяц мес місяць 月 月份 月度 월",
    "week": "week wk woche kalenderwoche kw semaine semana sem settimana vecka uke uge viikko vko "
    "tydzień týden hét hafta minggu tuần неделя нед тиждень 週 周 週目 주 주차",
    "day": "day ngày 日 号 일",
}


def unaccented(text: str) -> str:
    """Lower case, in plain widths, with no accents or invisible characters."""
    text = unicodedata.normalize("NFKD", text).lower().replace("ı", "i").replace("ς", "σ")
    kept = "".join(c for c in text if unicodedata.category(c) not in ("Mn", "Mc", "Cf"))
    return unicodedata.normalize("NFC", kept)


def _months() -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for number, names in enumerate(_ABBREVIATED, 1):
        for name in unaccented(names).split():
            for length in (3, 4, None):
                meanings.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in meanings.items() if len(numbers) == 1} | {
        name: number
        for number, names in enumerate(_IN_FULL, 1)
        for name in unaccented(names).split()
    }


MONTHS = _months()
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in unaccented(words).split()}
ROMAN = {
    numeral: number
    for number, numeral in enumerate(re.findall(r"\w+", "i ii iii iv v vi vii viii ix x xi xii"), 1)
}
HALVES = {"上半年": 1, "上半期": 1, "上期": 1, "상반기": 1}
HALVES |= {"下半年": 2, "下半期": 2, "下期": 2, "하반기": 2}
FILLERS = frozenset(re.findall(r"\w+", "de del du st nd rd th er e eme o й и я 第 제 fy cy"))
"""What may stand between the numbers and their units, and says nothing."""

_IN_NAMES = {
    "week": r"week|\bwk|yy.?ww|woche|\b[kc]w\b|semain|semana|settiman|vecka"
    r"|tydzie|hafta|недел|[週周]|주",
    "quarter": r"quarter|qtr|yy.?qq?\b|quartal|trimest|k[vw]arta|ceyrek|квартал|季|四半期|분기",
    "month": r"month|monat|\bmois|\bmes\b|\bmese\b|maand|месяц|月|월",
}


def unit_in_name(name: str) -> str | None:
    """week, quarter or month, if a column's name speaks of just one of them."""
    name = unaccented(name).replace("_", " ")
    units = [unit for unit, pattern in _IN_NAMES.items() if re.search(pattern, name)]
    return units[0] if len(units) == 1 else None
