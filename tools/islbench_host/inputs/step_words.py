"""The words that a step file may use, in lower case.

They let more files play. Other languages are left to `step_margins`, which goes by shape.
"""

import re

#: Each way to write a dwell's unit, as the SI unit and how many of it.
TIME_UNITS = {
    name: unit
    for names, unit in {
        "s sec secs second seconds sek sekunde sekunden seconde secondes 秒 с сек": ("s", 1),
        "ms msec millisecond milliseconds msek millisekunden millisecondes": ("ms", 1),
        "毫秒 ミリ秒 ㎳ мс": ("ms", 1),
        "us \u03bcs usec \u03bcsec microsecond microseconds mikrosekunden microsecondes": ("us", 1),
        "微秒 マイクロ秒 \u03bc秒 ㎲ мкс": ("us", 1),
        "min mins minute minutes minuten 分 分钟 мин": ("s", 60),
    }.items()
    for name in names.split()
}
#: Columns in other languages. "Time" is left out in all, as it may be when a step starts.
HEADINGS = {
    "brightness": "helligkeit|luminosit[ée]|brillo|亮度|輝度|明るさ|яркость",
    "dwell": "dauer|verweilzeit|durée|duración|持续时间|停留时间|持続時間|保持時間|длительность",
    "mask": "maske|masque|掩码|マスク|маска",
    "channels": "kanäle|kanaele|canaux|canales|[kc]anal|voies?|通道|チャン?ネル|каналы?",
}
SETTINGS = {
    "current": r"strom\b|courant|corriente|电流|電流|\bток\b",
    "frequency": "frequenz|fréquence|frecuencia|频率|周波数|частота",
}
#: A column under one of these is only a record.
RECORDS = re.compile(
    r"\b(note|comment|remark|description|measured|expected|predicted|actual)s?\b"
    r"|notiz|merkung|kommentar|gemessen|remarque|commentaire|mesuré|\bnotas?\b"
    r"|备注|说明|实测|備考|メモ|コメント|実測|примечани"
)
#: Ticks under one of these say how a step went.
VERDICTS = re.compile(
    r"\b(ok|done|pass|passed|fail|failed|result|checked|tested|verified|fault|error|flicker|visible"
    r"|trigger|sync|photo|geprüft|erledigt|ergebnis|vérifié|résultat)\b|確認|合格|通过|[結结]果"
)
SKIP = re.compile(r"skip(ped)?|omit|ignorer?|überspringen|auslassen|sauter|跳过|スキップ|пропуск")
UNIT = re.compile(r"(dwell |time |zeit|时间|時間)?(units?|einheit|unités?|unidad|单位|単位)")
TOTAL = re.compile(
    r"\b((sub|grand )?totals?|totale|totaux|sum|somme|suma|итого|всего)\b"
    r"|\w*summe|(ins)?gesamt|[合总總小][计計]|[σ∑]"
)
MEAN = re.compile(r"\b(average|avg|mean|moyenne|mittelwert|durchschnitt)\b|平均")
ALL = {"all", "alle", "tous", "toutes", "todos", "全部", "全て", "すべて", "все"}
NONE = {"none", "keine", "aucun", "aucune", "ninguno", "无", "なし"}
YES = {*"x×✓✔☑✗✘*#1yj是○〇", "yes", "true", "skip", "ja", "wahr", "oui", "vrai", "はい", "да"}
YES |= {"sí", "si", "sì", "sim", "tak", "ano", "evet", "kyllä", "예"}
NO = {*"-☐0n否", "", "no", "false", "nein", "falsch", "non", "faux", "いいえ", "нет"}
NO |= {"não", "nee", "nej", "nei", "nie", "ne", "hayır", "ei", "아니오"}


def count_known(text: str) -> int:
    """How many of the words outside ASCII a text has, which tells its code page."""
    patterns = [*HEADINGS.values(), *(each.pattern for each in (RECORDS, SKIP, UNIT, TOTAL))]
    words = re.findall(r"[^\0-\u03ff]{2,}", " ".join([*patterns, *TIME_UNITS, *ALL, *YES]))
    return sum(word in text for word in [*words, "合计", "合計"])
