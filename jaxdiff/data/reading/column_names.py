"""The names that columns of ids, times and sales usually have."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_THING = "product|prod|item|article|material|matl|part|model|style|variant|artikel|produkt"
_COUNT = "(?:no|nr|num|number|id)?"
_CALENDAR = "(?:calendar|cal|fiscal|fisc|iso|retail|sales)"

# Each role has ranks of names. The best rank present wins, and a tie within it is an error.
# A name is a pattern for the whole of a folded name.
USUAL = {
    "id": (
        "uniqueid",
        "sku skuid skucode productid productcode productnumber itemid itemcode itemno itemnumber "
        "seriesid partnumber partno articlenumber artikelnummer stockcode asin ean upc gtin",
        "product productname item itemname series seriesname article artikel material produkt "
        "produit producto produto prodotto",
        "id name entity variable",
        f".*sku{_COUNT} .*(?:{_THING})(?:id|code|no|nr|num|number|nummer|key|ref) matnr artnr "
        "артикул 商品コード 品番 商品编码 상품코드 품목코드",
        f".*(?:{_THING})(?:name|title) articulo articolo товар продукт 商品 商品名 商品名称 "
        "製品 产品 产品名称 제품 제품명 상품 상품명 품목",
    ),
    "time": (
        "ds",
        "date datum fecha datetime timestamp orderdate salesdate saledate invoicedate postingdate "
        "transactiondate weekending weekstarting weekstart weekend yearmonth yearweek "
        "observationdate",
        "period time timeperiod periode periodo t age",
        f"{_CALENDAR}period{_COUNT} period{_COUNT} дата период 日期 日付 年月 期間 "
        "날짜 일자 기간 년월",
        "day tag день 日 일",
        f"woche kw semaine semana {_CALENDAR}?(?:week|wk){_COUNT} "
        "kalenderwoche cw settimana vecka tydzien hafta неделя 週 周 주 주차",
        "month fiscalmonth monat mois mes mese calendarmonth maand manad miesiac месяц 月 月份 월",
        "quarter qtr fiscalquarter quartal trimestre kwartaal kvartal квартал 季度 四半期 분기",
        "year yr fiscalyear fy jahr annee ano anno calendaryear jaar rok yıl vuosi tahun год рік "
        "年 年度 年份 년 년도 연도",
    ),
    "target": (
        "y",
        "sales units unitssold unitsales salesunits quantity qty quantitysold qtysold demand "
        "sold shipments adoptions adopters menge absatz ventes ventas vendas quantite cantidad",
        "value values obsvalue volume count orders количество продажи 数量 销量 販売数 수량 판매량",
    ),
}
_UNITS = (
    "quantit|qty|units|pieces|pcs|cases|menge|stuck|anzahl|absatz|cantidad|unidades|unites|aantal"
    "|sold$|shipped|ordered|volume|количество|数量|销量|台数|수량|판매량"
)
_NOT_SALES = "price|cost|preis|stock|inventor|onhand|bestand|return|retour|refund"
_AMOUNTS = (
    "price|cost|amount|revenue|sales|value|total|tax|discount|margin|profit|weight|preis|umsatz"
    "|erlos|betrag|precio|importe|prix|montant|цена|сумма|金额|金額|금액"
)
_MONEY = "sales|values?|ventes|ventas|vendas"
_COUNTER = (
    ".*(?:weekday|day(?:of|in)(?:the)?(?:week|month)|week(?:of|in)(?:the)?month|wochentag"
    "|(?:woche|tag)(?:im|des|der)(?:monats?|woche)|semainedumois"
    "|diad[ae](?:la)?semana|semanad(?:o|el)mes|jourdelasemaine|деньнедели|曜日|요일).*|dow"
)


def folded(name: str) -> str:
    """Only the letters and digits, in lower case and with no accents."""
    kept = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
    return unicodedata.normalize("NFC", kept)


def bare(name: str) -> str:
    """Folded, and without a unit in brackets."""
    return folded(re.sub(r"\s[(\[].*[)\]]\W*$", "", name))


_RANKS = {
    role: [
        re.compile("|".join(name if name.isascii() else folded(name) for name in names.split()))
        for names in ranks
    ]
    for role, ranks in USUAL.items()
}


@lru_cache(maxsize=4096)
def rank(name: str, role: str) -> int | None:
    """How usual `name` is for the role, 0 being best."""
    name = bare(name[:100])
    return next((i for i, names in enumerate(_RANKS[role]) if names.fullmatch(name)), None)


def usual(names: Sequence[str], role: str) -> list[str]:
    """Those of `names` that share the most usual name for the role."""
    ranks = [rank(name, role) for name in names]
    best = min((each for each in ranks if each is not None), default=-1)
    return [name for name, each in zip(names, ranks, strict=True) if each == best]


def is_year_name(name: str) -> bool:
    """Whether a column of this name holds years."""
    return rank(name, "time") == rank("year", "time")


def names_a_product(name: str) -> bool:
    """Whether the name is usual for ids, and says more than Name or ID."""
    return rank(name, "id") not in (None, rank("id", "id"))


def is_loose_id(name: str) -> bool:
    """Whether the name only suggests ids: Variant SKU may be one, but so may Parent SKU."""
    return (rank(name, "id") or 0) > (rank("id", "id") or 0)


def rival_ids(chosen: str, others: Sequence[str]) -> list[str]:
    """Those of `others` whose names leave it open whether they or `chosen` hold the ids."""
    if is_loose_id(chosen):
        return [name for name in others if rank(name, "id") == rank("id", "id")]
    return [] if names_a_product(chosen) else list(filter(is_loose_id, others))


def counts_units(name: str) -> bool:
    """Whether the name speaks of a number of things sold, not of their price, stock or returns."""
    return bool(re.search(_UNITS, folded(name)) and not re.search(_NOT_SALES, folded(name)))


def is_measure(name: str) -> bool:
    """Whether the name speaks of a quantity or an amount, which cannot be an id."""
    return rank(name, "target") is not None or bool(re.search(f"{_UNITS}|{_AMOUNTS}", folded(name)))


def may_be_money(name: str) -> bool:
    """Whether a usual name for sales leaves open if they are units or money."""
    return bool(re.fullmatch(_MONEY, bare(name))) and not counts_units(name)


def is_counter(name: str) -> bool:
    """Whether the column places a row within its week or month, and so is no time or id."""
    return bool(re.fullmatch(_COUNTER, bare(name)))
