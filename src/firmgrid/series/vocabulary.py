"""The words that portals put in headings, as patterns for `wording.has_word`.

Patterns are in lower case, without accents.
"""

START = r"start\w*|from|begin\w*|von|ab|van|debut|desde|inicio|inizio|dal|fra|fran|od|alkaa"
END = (
    r"end|ends|ending|ended|ende|endtime|enddate|until|to|till?|bis|tot|fin|fim|hasta|fine|"
    r"eind\w*|slut\w*|he"
)
NOT_THE_TIME = r"revis\w*|creat\w*|updated?|modified|publi\w*|issued?|exported|inserted|duration"

YEAR = r"year|yr|jahr|annee|an|ano|anno|jaar"
MONTH = r"month|mo|monat|mois|mes|mese|maand"
DAY = r"day|dy|tag|jour|dia|giorno|dag"
HOUR = r"hours?|hr|he|stunde|heure|hora|ora|uur|time|timme|godzina|hodina|zeit|uhrzeit"
MINUTE = r"minutes?|min|minuto|minuut"
SLOT = r"period|periodo|periode|interval|intervall|slot|sp|hh|quarter|quarto|cuarto|kwartier|qh"
TIME = r"time\w*|date\w*|datum|data|fecha|zeit\w*|epoch|unix|ts|start|end|horodate"
ZONE = r"time ?zone|zeitzone|fuseau|tijdzone|zona horaria|tz"
IDENTIFIER = (
    r"id|mpan|mprn|ean|nmi|cups|prm|pod|cpe|esiid|serial|account|customer|postcode|zip|"
    r"contador|number|no|nr|code|channel|index|row|duration|status|quality|flag|weekday|week|"
    r"geoid|ptid|pos|group|table|version"
)
REGISTER = r"entity|statistic|sensor|register|registre|channel|obis|direction|richtung|richting"
UNIT = r"units?|uom|einheit|unite|unidad|unidade|unita|eenheid|enhet|enhed|yksikko|jednostka"
TOTAL = r"\w*totals?|sum|summe|gesamt\w*|totaal|totale|totaux|somme|suma|average|mean|min|max"
NOTHING_USED = r"no consumption|geen verbruik|(?:pas de|aucune) consommation|kein verbrauch"

WHOLESALE = r"rrp|lb?mp|mc[cel]|mghg|hoep|settlement point price|marginal price|pool price"
PRICE = (
    r"\w*prices?|\w*preise?|prix|precio|prezzo|preco|\w*prijs|\w*pris|hinta|cena|rate|"
    r"hind|kaina|pret|fiyat|цена|" + WHOLESALE
)
MONEY = r"costs?|charges|kosten|cout|montant|importe|coste|revenue"
VALUE = r"values?|wert|valeur|valor|valore|waarde|verdi|wartosc|quantity|menge"
ENERGY = r"energ\w*|consum\w*|usage|\w*verbrauch|verbruik|volume"
POWER = r"\w*demand|power|load|\w*leistung|puissance|potencia|potenza|vermogen"
COUNTER = (
    r"cumul\w*|kumul\w*|counter|lifetime|index|\w*zahlerstand|\w*meterstand\w*|register|"
    r"meter reading|odometer"
)
DAILY_COUNTER = r"today|daily|day|tages\w*|heute"
# Registers that differ only by one of these are times of use of one flow.
TIME_OF_USE = (
    r"day|night|dag|nacht|jour|nuit|tag|(?:off |on |mid )?peak|offpeak|shoulder|ht|nt|hp|hc|"
    r"normaal|dal|piek|t[1-4]|(?:tariff?|tarief|rate) ?[1-4]"
)

# AE is import in Spain, but export in Britain, where AI stands beside it and must rank higher.
LOAD = (
    r"load|demand|consum\w*|conso\w*|\w*usage|use|\w*verbrauch|last|lastgang|verbruik|forbruk|"
    r"forbrug|forbrukning|kulutus|zuzycie|spotreba|tarbimine|fogyasztas|home|house|ai"
)
IMPORT = (
    r"import\w*|offtake|afname|\w*bezug|supply|delivered|purchased?|buy|soutirage|prelievo|"
    r"prelevata|levering|from grid|ae|inflow|bezogen|pobor|pobran\w*|odber|plus [ap]|[ap] plus|"
    r"1 (?:5|8|9|29) 0"
)
EXPORT = (
    r"export\w*|inje[ck]\w*|\w*einspeis\w*|feed ?in|received|surplus\w*|sell|sold|"
    r"terugle\w*|immess\w*|vertid\w*|excedent\w*|to grid|outflow|returned|eingespeist|"
    r"oddan\w*|dodavka|minus [ap]|[ap] minus|2 (?:5|8|9|29) 0"
)
PV = (
    r"pv|solar|generat\w*|produ[ck]\w*|produz\w*|\w*erzeugung|yield|\w*ertrag|opwek\w*|"
    r"photovolta\w*|array|system output|generacion|tuotanto|tootmine"
)
FLOW = f"{LOAD}|{IMPORT}|{EXPORT}|{PV}"
SECONDARY = (
    r"dc|max|min|peak|forecast|p10|p90|low|high|l[123]|self|autocons\w*|eigen\w*|net|estimated|"
    r"theoretical|congestion|loss|losses|mc[cel]|mghg"
)

_MONTH_NAMES = (
    "jan ene gen sty", "feb fev lut", "mar mrt mrz maa maer", "apr avr abr kwi",
    "may mai mei mag maj", "jun juin giu cze", "jul juil lug lip", "aug aou ago sie",
    "sep set wrz", "oct okt ott out paz", "nov lis", "dec dez dic gru",
)  # fmt: skip
MONTH_NUMBERS = {
    prefix: number for number, names in enumerate(_MONTH_NAMES, 1) for prefix in names.split()
}
