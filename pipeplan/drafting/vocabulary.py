"""Patterns for what operators call our tables, columns, units and codes; see `mentions`."""

import re
import unicodedata
from functools import lru_cache

from pipeplan.reading.spelling import tidy

_BREAK = (
    "fail|break|burst|leak|incident|fault|outage|defect|damage|авар|відмов|пошкодж|витік|виток|"
    "отказ|поврежд|утечк|"
    "schaden|schäden|störung|stoerung|ausfall|ausfäll|bruch|brüch|awari|panne|fuite|casse|"
    "défaill|aver[ií]a|rotura|fallo|"
    "guast|storing|poruch|malfunc|ruptur|\\bfugas?\\b|wyciek|uszkodz|\\blek(kage)?\\b|rottur|"
    "havári|порив|порыв|vazament|falha|ar[ıi]za|brudd|lekkasj|läck|\\bescapes?\\b"
)
_WORK = (
    r"\bmaint|mainten|work|inspect|servic|overhaul|обслуг|ремонт|огляд|робіт|робот|обслуж|wartung|"
    r"instandh|konserw|przegl|"
    r"entretien|mantenim|manuten|onderhoud|intervent|работ|údržb|survey|patrol"
)
_ASSET = (
    r"asset|pipe|main(?!t)|segment|equip|facility|valve|unit|station|труб|ділян|об.?єкт|обладн|"
    r"газопров|участ|объект|"
    r"leitung|anlage|rohr|odcin|rur|conduite|tronçon|tuber|tramo|condott|leiding|"
    r"machine|pump|compressor|equnr|équip|maschine|urządz|насос|агрегат|оборуд|canalis|potrub|"
    r"bomba|pomp|impiant|ledning|trecho|\bboru"
)
_CLIMATE = "weather|climat|meteo|météo|погод|клімат|климат|wetter|klima|pogod|clima"

IDENTIFIER = (
    r"(?<!la)(?<!pa)(?<!val)(?<!flu)(?<!gr)id$|(num|nummer|nr)$|№|ідентиф|идентиф|identif|"
    r"\b(id|ід|ид|no|n|nr|num|number|nummer|numer|numéro|número|numero|code|tag|kod|код|номер|шифр|"
    r"código|codice|číslo|key|ref)\b(?! of\b)"
)
PLAIN_ID = r"^(id|ід|ид|no|nr|number|nummer|numer|numéro|número|номер|№)$"
ROW_COUNTER = (
    r"^(object ?id( ?\d)?|o?g?c? ?fid|o ?id|gid|global ?id|guid|№ з п|№ п п|l ?p|lfd nr|index|unnamed \d+|"
    r"row( ?(id|no|num|number))?|s no|)$"
)
# What else an id may be of, and what else a column that speaks of the asset may hold.
OTHER_ID = (
    rf"{_BREAK}|road|street|civic|crew|order|\bwo|auftrag|notif|meldung|report|plan\b|serial|"
    r"parent|site|zone|"
    r"event|ticket|request|project|postal|zip|\bcost|заявк|наряд|\bакт|zlecen|\bordre|\borden"
)
DESCRIPTOR = (
    r"type|typ\b|class|categor|descr|materia|size|diam|length|year|date|status|depth|exists|cost|\bage\b|"
    r"тип|вид|(?<!st)(?<!p)art$|bezeichn|impacted|owner|involved"
)
ANY_DATE = (
    r"date|time|\b(day|month|year|yr|dt|data|fecha|rok|année|año|anno|jaar|when)\b|дата|час|день|місяць|"
    r"рік|год|datum|zeit|jahr|termin|stamp|tarih|\bdato\b"
)
ONLY_DATE = r"^(date|year|data|fecha|jahr|rok|дата|рік|год|datum|année|año|anno|jaar)$"
STARTED = r"start|begin|report|occurr|початок|начал|début|inicio|inizio|zgłosz"
FINISHED = (
    r"finish|\bfin\b|complet|\bdone|\bend\b|closed|repaired|restor|return|ende\b|endtermin|erledigt|"
    r"виконан|выполн|заверш|закінч|усунен|устранен|wykonan|zakończ|réalis|\bfine\b|gereed|behoben"
)
ACTUAL = r"\bact|\bist|факт|réel|\breal\b"
# A date or a figure that was only intended, and one that is about the record and not the event.
INTENDED = (
    r"\bplan|geplant|sched|\btarg|\bdue\b|\best(im|[a-z]*cost|$)|^est .|budget|\bsoll|план|prévu|"
    r"previst|expect|projected|forecast|anticipat|voraussicht|очікув|ожида"
)
CLERICAL = (
    r"creat|edit|updat|modif|change|status|\blast|\bnext|warrant|export|enter|erfass|angelegt|geändert|"
    r"letzte|nächste|останн|наступн|послед|следующ|створен|создан|derni|ostatni"
)
ASSET_WORD = rf"{_ASSET}|\b(line|operator|system|tag)( (id|no|number|code|name))?$|func\w* loc"
PIPE_WORD = (
    r"\bpipe|\bmains?\b|watermain|труб|газопров|водопров|leitung|rohr|\brur|conduite|canalis|tuber|condott|"
    r"leiding|potrub|ledning|\bboru"
)
NOT_A_MAIN = (
    r"servic|hydrant|valve|meter|regulat|riser|lateral|compressor|station|storage|anschluss|ввід|ввод|"
    r"branchement|acometida|przyłącz"
)
PLACE = (
    r"^(x|y|lon|lng|lat|longitude|latitude|easting|northing)$|coord|location|address|street|адрес|"
    r"straße|adres"
)
FAILURE_WORD = _BREAK
WEATHER_WORD = rf"{_CLIMATE}|pr[eé]cip|prcp|\brain|snow|wind|\bdew|опад|осадк|niederschlag|\bt(avg|max|min)\b"
MACHINE_WORD = (
    r"current|volt|vibrat|\brpm|rotat|bearing|motor|discharge|suction|\boil|winding|torque|acceler|exhaust|"
    r"thermocouple|coolant|flow|струм|вібрац|вибрац|підшип|подшип|lager|drehzahl|schwing"
)
GAS_WORD = r"\bgas|\bgaz|газ|erdgas|plyn|mmiles|\bma?op\b|phmsa|class location"
TABLE_NAMES = {
    "assets": f"{_ASSET}|regist|inventor|реєстр|реестр|bestand|\\bi[eh]0[568]",
    "failures": rf"{_BREAK}|\biw2[89]",
    "failure_counts": r"\bcounts\b",
    "maintenance": rf"{_WORK}|order|auftr|\bwo\b|\bjobs?\b|\biw3[89]|zlecen|наряд",
    "weather": _CLIMATE,
    "flows": "flow|витрат|расход|потік|durchfl|przepływ|débit|caudal",
    "readings": "reading|telemetr|показ|messw|odczyt|relevé|lectura",
    "findings": r"finding|deficienc|befund|mängel|зауваж|замечан",
    "holds": r"\bholds?\b",
    "pins": r"\bpins?\b",
}
COLUMNS = {
    "asset_class": (
        r"^(asset|equipment|object|machine) ?(class|type)$|objekt(art|typ)|^class$|^клас$|"
        r"^(тип|вид) (об.?єкт|обладн|объект|оборуд)|anlagen(art|typ)"
    ),
    "installed_on": (
        r"instal|laid\b|built|commission|in service|construct|введен|уклад|проклад|будівн|"
        r"встановл|монтаж|ввод|"
        r"baujahr|einbau|verlege|inbetrieb|budow|\bpose\b|\bposa\b|mise en service|aanleg|"
        r"\b(inst|const|build) ?(date|yr|year)|(date|yr|year) ?(inst|const)|vintage|"
        r"start ?up|inbdt|inservice|zabudow|puesta en|pokládk|укладк|постройк|implanta|assentament|"
        r"anleggsår|anläggningsår|anlægsår|bygg?e?år|döşeme"
    ),
    "age": (
        r"^((asset|pipe|machine|equipment) )?(age|вік|возраст|alter|wiek|âge|edad|età|leeftijd|"
        r"stáří)\b(?! (at|group))"
    ),
    "retired_on": (
        r"retire|abandon|decommission|removed|виведен|списан|демонт|"
        r"still(ge)?leg|außerbetrieb|likwid|dépose|\bbaja\b"
    ),
    "length_m": (
        r"leng(t|$)|\blen\b|miles\b|mileage|footage|^(total )?(km|kilomet\w+|feet|metres)( of|$)|"
        r"довжин|длина|протяж|"
        r"länge|laenge|długo|longueur|longitud\b|lunghezza|lengte|délka|lengde|längd|længde|"
        r"linéaire|comprimento|extensão|uzunluk"
    ),
    "zone": (
        r"zone|region|district|\bcity\b|^station( name)?$|"
        r"зона|регіон|регион|район|область|місто|^(state|province|county|town)$|gebiet|strefa|zona"
    ),
    "base": r"^(base|depot|crew base|база|дільниця)$",
    "route": r"^(route|маршрут|trasa)$",
    "material": r"materia|matéria|матеріал|материал|werkstoff|matériau|malzeme|^matl?$|^pipe ?matl?$",
    "diameter_mm": (
        r"diam|діаметр|диаметр|durchmesser|nennweite|średnic|\b(dn|ду)\b|(pipe|main|nominal) ?size|"
        r"^size|diám|\bdia\b|průměr|^dimensjon|^çap|^od\b"
    ),
    "failed_on": f"{_BREAK}|occurr|report|виявл|ausvn|обнаруж|zgłosz",
    "failure_id": rf"{_BREAK}|event|ticket|заявк|акт|report|notif|meldung|order|\bwo ?n|auftrag",
    "order_id": (
        r"^(work ?)?order( ?(id|no|nr|num|number))?$|^wo ?(id|no|num|number)?$|^auftrag(s ?n\w+|"
        r" nr)?$|aufnr|наряд"
    ),
    "cause": r"cause|причин|ursache|przyczyn|causa|oorzaak|příčin",
    "repair_hours": (
        r"repair (hours|time|duration)|downtime|(breakdown|outage) dur|тривалість|(reparatur|ausfall)dauer"
    ),
    "work_hours": (
        r"(work|labou?r|lab|man|actual) ?(hours|hrs)|actual work|arbeitsstunden|istarbeit|трудовитр|"
        r"трудозатр"
    ),
    "cost": r"cost(?! ?(cent|ctr|code|type))|вартість|стоимость|kosten(?!stelle|art)|koszt|\bcoûts?\b|náklad",
    "done_on": f"{_WORK}|{FINISHED}|performed",
    "action": (
        r"action|activity|type|kind|\bвид\b|\bтип\b|(?<!st)(?<!p)art$|maßnahme|rodzaj|tipo|\btyp\b|"
        r"soort|druh"
    ),
    "period_start": r"period (start|from)|^(from|start)( date)?$",
    "period_end": r"period (end|to)|^(to|end)( date)?$",
    "found_on": r"found|discover|detect|identified|report|виявл|обнаруж|festgestellt|wykry",
    "repaired_on": f"{FINISHED}|repair|fixed|mended",
    "grade": r"grade|priority|severity|^(leak |defect |finding )?(class|category)$|клас|категор|klasse|stufe",
    "temperature_c": r"temp|темп|^(t|tavg|tmean|tmed)\b",
    "pressure_kpa": r"pressure|тиск|давлен|druck|ciśn|pression|presión",
    "humidity_pct": r"humidity|\brh\b|волог|влажн|feucht|wilgot|humidité|humedad|umidità",
    "precipitation_mm": r"pr[eé]cip|prcp|^(prec|ppt)\b|^rain|опад|осадк|niederschlag|opad|neerslag",
    "inlet": r"inlet|inflow|flow in\b|receipt|вхід|вход|eingang|einspeis|wlot|entrée|entrada",
    "outlet": r"outlet|outflow|flow out\b|deliver|вихід|виход|выход|ausgang|ausspeis|wylot|sortie|salida",
    "running_hours": r"(run|running|operating) hours|напрацюв|наработ|мотогод|betriebsstunden",
    "power": r"power|потужн|мощн|leistung",
    "fuel": r"fuel|палив|топлив|brennstoff",
}
COUNT = r"\bcount\b|\b(number|no) of\b|кількість|количество|anzahl|liczba|nombre d|aantal"
TOTAL = r"total|gesamt|summe|всього|загальн|итого|общ|razem|totaal"
TYPICAL = r"\b(avg|mean|average|media|medio)\b|середн|средн|mittel|średn|moyen"
UNTYPICAL = (
    r"\b(max|min|maximum|minimum|hourly|forecast|sea|dew|rain|flag|lined|lining|liner|coating|"
    r"casing|joint|anode|previous|old)\b|макс|\bмін|\bмин"
)

# A length of some part of the asset, and a column that only gives another's unit.
PART_OF_LENGTH = r"\b(joint|hca|mca|casing|cased|lined|liner|sleeve|spool|repair\w*|replace\w*|exposed)\b"
UNIT_HEADER = r"\b(units?|uom|u m|einheit|unité|unidad|jednostka|од вим|ед изм)\b|(uom|unit)$"
# What else an inlet or an outlet may measure.
NOT_A_FLOW = r"\b([pt]i?t\d*|psig?|kpa|bar|sp|setpoint|min|max|std)\b|\b[pt]$|press|temp|тиск|давл|темп|druck"
QUALITY = r"quality|validity|integrity|^(qual|status)$|якість|качество|qualität|qualité|calidad"
LOW = r"\b(t|tas|temp)?(min|minim\w+|low|lowest|мін|мин|м[іи]н[іи]м\w+)(temp\w*)?\b|^tn\b|вночі|ночью"
HIGH = r"\b(t|tas|temp)?(max|maxim\w+|high|highest|макс|максим\w+)(temp\w*)?\b|^tx\b|вдень|дн[её]м"
NOT_THE_AIR = (
    r"\b(flag|attributes|quality|source|forecast|dew\w*|soil|water|ground|grass|wet|apparent|feels\w*|app|"
    r"indoor|inside|time|hours|count|days|type|normal|record|anomaly|oil|bearing|motor|winding|inlet|outlet)\b|"
    r"(prob|probability|cover)\b|boden|wasser|taupunkt|ґрунт|почв|\bводи\b|\bводы\b"
)

_LENGTHS = {
    "km": r"\b(km|км|kilomet\w+)\b",
    "mi": r"\bmi\b|miles?\b|mileage",
    "ft": r"\b(ft|feet|footage)\b|(len|length)ft",
    "in": r"\b(in$|inch|inches)\b",
    "cm": r"\b(cm|см)\b",
    "mm": r"\b(mm|мм)\b",
    "m": r"\b(m|м|metres|meters)$",
}
# By the unit at the end of our column's name.
UNITS = {
    "m": _LENGTHS,
    "mm": _LENGTHS,
    "hours": {
        "minutes": r"\b(min|mins|minutes|minuten|хв|мин)\b",
        "days": r"\b(days|tage|дні|днів|діб|дней|сут)\b",
        "hours": r"\b(h|год|ч|std)\b|hours|hrs|stunden|годин|мотогод",
    },
    "mpa": {
        "psi": r"\bpsig?\b",
        "ksi": r"\bksi\b",
        "bar": r"\bbarg?\b",
        "kPa": r"\bk ?pa\b",
        "MPa": r"\bm ?pa\b",
    },
    "c": {
        "F": r"\b(f|degf|fahrenheit)\b",
        "K": r"\b(k|kelvin)\b",
        "C": r"\b(c|с|degc|celsius)\b",
    },
    "kpa": {
        "hPa": r"\b(h ?pa|mbar|mb|г ?па)\b",
        "mmHg": r"mm ?hg|мм рт",
        "inHg": r"in ?hg",
        "kPa": r"\b(k ?pa|к ?па)\b",
    },
}
AGE_UNITS = {"months": r"month|monat|міс|мес|mois", "days": r"days?\b|tage|дні|дне|jours"}
PER_HOUR = (
    r"(?<!24 )\b(h|hr|hour|hourly|год|годину|ч|час|std|stunde|godz|heure|hora|ora|uur|hod)\b|"
    r"(cf|m3|m³|\bgp|\bcm)h\b"
)
ACTIONS = {
    "replacement": (
        r"replac|renew|замін|замен|austausch|erneuer|wymian|remplac|renouvel|sustitu|sostitu|vervang|"
        r"výměn"
    ),
    "overhaul": r"overhaul|капітальн|капитальн|капремонт|überhol|révision|remont",
    "inspection": r"inspe[ck]|^insp?$|ispez|survey|check|огляд|обстеж|осмотр|обход|обхід|prüf|przegl|"
    r"contrôle|kontrol|patrol",
    "service": (
        r"servic|mainten|обслуг|обслуж|^то\b|(поточн|текущ)\w+ ремонт|wartung|konserw|entretien|mantenim|"
        r"^p?pm$|prevent|prévent|lubric|calibr|^cal$|manuten|onderhoud|exercis|flush|clean"
    ),
}
# Matched at the start of each word of a code.
WHOLE_REPLACEMENT = (
    f"{ACTIONS['replacement']}|{_ASSET}|pump|compressor|кран|засувк|задвижк|насос|агрегат|"
    r"full|whole|complete|entire|total|planned|повн|полн|планов|komplett|"
    r"(line|gas|water|of|the|an?|de|du|la|der|des|\d+)$"
)
# A denial comes first: "no leak found" also says "found".
KINDS = {
    "false_alarm": (
        r"\bfalse (alarm|call|positive|report)|falsealarm|\bno (\w+ found|leak|fault|failure|defect)\b|"
        r"(leak|fault|defect) not found|nothing found|not confirmed|unfounded|"
        r"хибн|помилков\w+ (спрац|викл)|ложн\w+ (сраб|выз|трев)|не ?підтверд|не ?подтверд|"
        r"fehlalarm|falscher alarm|fałszyw|fausse al|fals[ao] al|vals alarm|loos alarm|planý poplach"
    ),
    "prevented": (
        r"prevented|averted|попереджен[оаіи]|запобіг|відверн|предотвращ|предупрежден[оа]|"
        r"verhindert|zapobie|évité|evitad|evitat|voorkomen|zabráněn"
    ),
    "found": (
        r"(?<!not )(?<!не )(?<!nicht )(?<!nie )(?<!no )(?<!non )(?<!niet )\b("
        r"found\b|hidden|виявлено|прихован|обнаружено|выявлено|скрыт|"
        r"gefunden|entdeckt|wykryt|trouvé|découvert|encontrad|trovat|gevonden|zjištěn)"
    ),
}
KIND_HEADER = (
    r"\bkind\b|(event|record) type|type of event|(вид|тип) (події|события)|ereignis ?(art|typ)|"
    r"(rodzaj|typ) zdarzenia|type d [ée]v[ée]nement|tipo d[ei] evento"
)
FREE_TEXT = (
    r"descr|\bdesc\b|text\b|narrative|detail|summary|опис|beschreib|\bopis|comment|\bnotes?\b|"
    r"remark|приміт|примеч|комент|коммент|bemerk|uwagi"
)
WORK_ORDER = (
    r"\b(wo|pm|work|order|job|task|activity)\b|worktype|maint|робіт|работ|наряд|auftrag|auart|"
    r"zlecen|\borden?|\bordre|interven"
)
NOTIFICATION = r"notif|meldung|qmart"
URGENT = r"emerg|^(em|bd|brk)$|unplanned|unscheduled|urgen|позапланов|внепланов|notfall"
CORRECTIVE = r"correct|corrett|^(cm|upm)$|reactive|repair|reparat|répar|curati|instandsetz|napraw|^ремонт"
PRECAUTION = r"prevent|protect|patrol|\btest|detect|breaker|default|профілакт|профилакт|протиавар|противоавар"
NOT_DONE = r"\bnot (done|performed|completed|started)|no access|не викон|не выполн|nicht (durchgef|erledigt)"
FORESEEN = r"^(planned|scheduled|preventive|preventative|routine|geplant|planifié|programad|планов)"
STATUS = r"status|статус|\bстан\b|statut|\b(état|estado|stato|stav)\b"
CANCELLED = r"cancel|^can$|\bvoid|duplicate|скасов|отмен|storn|ann?ul|zrušen"
# Of work that is yet to be done, and of assets that are yet to be built.
NOT_YET = {
    "maintenance": (
        r"^(open|new|planned|scheduled|pending|requested|approved|in progress|appr|wappr|wsch|wmatl|inprg|"
        rf"offen|geplant|заплановано|"
        rf"on hold|deferred|postponed|rejected|assigned|draft|waiting.*)$|{NOT_DONE}|"
        r"^(crtd|rel|eröf|frei)\b(?!.*\b(cnf|rück)\b)"
    ),
    "assets": r"propos|^planned$|^design|geplant|проєкт|проект",
}
DONE = rf"{FINISHED}|^(comp|close|teco|clsd|cnf)\b|abgeschl|termin[ée]|закрит|закрыт"
YES, NO = r"^(y|yes|true|1|x|так|да|ja|oui|sí)$", r"^(n|no|false|0|ні|нет|nein|non)$"
DELETED = r"\bdlfl\b|\blövm\b"  # SAP's flag, which cancels an order but retires an asset
BREAKDOWN_FLAG = r"^(breakdown|ausfall|msaus)( ind\w*| flag)?$"
RETIRED = rf"{DELETED}|\binak\b|abandon|retired|removed|inactive|decommission|списан|виведен|still(ge)?leg"


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """Split a header into lower-case words: `PipeLength_km` becomes "pipe length km"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", tidy(header))
    return " ".join(re.findall(r"[^\W_]+|№", spaced.lower()))


def mentions(header: str, pattern: str) -> bool:
    """Return whether the pattern occurs in the header's `words`, with or without accents on Latin letters."""
    return re.search(_without_accents(pattern), _without_accents(words(header))) is not None


@lru_cache(maxsize=4096)
def _without_accents(text: str) -> str:
    bare = re.sub(r"(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare).replace("ł", "l")
