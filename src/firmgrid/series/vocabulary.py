"""The words that portals put in headings, as patterns for `wording.has_word`.

Patterns are in lower case, without accents.
"""

START = r"start\w*|from|begin\w*|von|ab|van|debut|desde|inicio|inizio|dal|fra|fran|od|alkaa"
END = (
    r"end|ends|ending|ended|ende|endtime|enddate|until|to|till?|bis|tot|fin|fim|hasta|fine|"
    r"eind\w*|slut\w*|he"
)
NOT_THE_TIME = (
    r"revis\w*|creat\w*|updated?|modified|publi\w*|issued?|exported|inserted|duration|reset|"
    r"reported"
)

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
REGISTER = r"entity|statistic|sensor|register|registre|channel|obis\w*|direction|richtung|richting"
UNIT = r"units?|uom|einheit|unite|unidad|unidade|unita|eenheid|enhet|enhed|yksikko|jednostka"
TOTAL = r"\w*totals?|sum|summe|gesamt\w*|totaal|totale|totaux|somme|suma|average|mean|min|max"
NOTHING_USED = r"no consumption|geen verbruik|(?:pas de|aucune) consommation|kein verbrauch"
STATUS = (
    r"\w*status\w*|statut|stato|estado|state|qualit\w*|calidad|\w*kvalitet|kwaliteit|laatu|tila|"
    r"jakosc|flag|valid\w*"
)
VALID = r"valid|validated|gultig|ok|available|measured"
INVALID = (
    r"invalid\w*|missing|faulty?|error|errore|erreur|bad|failed|failure|null|"
    r"no (?:data|value|read\w*)|"
    r"not (?:valid|available|read|measured|received)|unavailable|unknown|offline|nodata|"
    r"ungultig\w*|ungueltig\w*|fehl\w*|gestort\w*|keine? (?:daten|werte?|messwerte?)|"
    r"nicht (?:verfugbar|vorhanden|gemessen)|ongeldig\w*|ontbre\w*|geen (?:gegevens|data)|"
    r"manquant\w*|absente?|indisponible|(?:pas de|aucune) donnees?|non? valid\w*|mancant\w*|"
    r"sin (?:datos|lectura)|faltante|em falta|sem dados|ogiltig\w*|sakna\w*|ugyldig\w*|mangle\w*|"
    r"puuttu\w*|virheel\w*|brak\w*|bledn\w*|neplatn\w*"
)
ESTIMATED = (
    r"estim\w*|substitut\w*|interpol\w*|provisional|\w*schatzt\w*|\w*schaetzt\w*|ersatz\w*|"
    r"vorlaufig\w*|geschat|stimat\w*|uppskatta\w*|beraknad|anslaet|arvio\w*|szacow\w*"
)
IDLE = r"off|idle|standby|stand by|sleep\w*|night|wait\w*|stop\w*|outage|zero|aus|ok|valid|actual"
NOT_ELECTRIC = (
    r"gas\w*|\w*gas|gaz|kaasu|fernwarme|fjarrvarme|kaukolampo|district heat\w*|steam|"
    r"(?:water|wasser|eau|agua)(?! heat| pump)"
)
ELECTRIC = r"electric\w*|elec|strom\w*|elektri\w*|elettric\w*|sahko"

WHOLESALE = r"rrp|lb?mp|mc[cel]|mghg|hoep|settlement point price|marginal price|pool price"
PRICE = (
    r"\w*prices?|\w*preise?|prix|precio|prezzo|preco|\w*prijs|\w*pris|hinta|cena|rate|"
    r"hind|kaina|pret|fiyat|цена|" + WHOLESALE
)
PRICE_PART = (
    r"congestion|loss|losses|mc[cel]|mghg|(?:system|marginal) energy|energy component|exc|excl\w*|"
    r"exkl\w*"
)
MONEY = r"costs?|charges|kosten|cout|montant|importe|coste|revenue"
VALUE = r"values?|wert|valeur|valor|valore|waarde|verdi|wartosc|quantity|menge"
ENERGY = r"energ\w*|consum\w*|usage|\w*verbrauch|verbruik|volume"
POWER = r"\w*demand|power|load|\w*leistung|puissance|potencia|potenza|vermogen"
COUNTER = (
    r"cumul\w*|kumul\w*|counter|lifetime|index|\w*zahlerstand|\w*meterstand\w*|register|"
    r"meter reading|odometer|total increasing|compteur|matarstallning|malerstand|lukema"
)
DAILY_COUNTER = (
    r"e?today|daily|e?day(?! rate| tariff)|tages\w*|heute|vandaag|aujourd hui|du jour|journali\w*|"
    r"hoy|hoje|diari[ao]|oggi|giornalier[ao]|i ?dag|tanaan|dzis\w*|dnes"
)
# Registers that differ only by one of these are times of use of one flow.
TIME_OF_USE = (
    r"day|night|dag|nacht|jour|nuit|tag|(?:off |on |mid )?peak|offpeak|shoulder|ht|nt|hp|hc|"
    r"normaal|dal|piek|t[1-4]|(?:tariff?|tarief|rate) ?[1-4]|(?:hoch|nieder)tarif|"
    r"(?:dal|piek|laag|hoog|normaal|dag|nacht)tarief|heures[ _](?:pleines|creuses)|hch[pc]|"
    r"punta|llano|valle|ponta|cheias?|(?:super )?vazio|paiva|yo|natt"
)
# These are too, where the registers take turns.
MAYBE_TIME_OF_USE = (
    r"[fptz]?[1-6]|i{1,3}|low|high|normal|laag|hoog|standard|economy|cheap|basse|haute"
)
TARIFF = r"\w*tarie?f\w*|rate|fascia|periodo|taryfa|strefa"

# AE is import in Spain, but export in Britain, where AI stands beside it and must rank higher.
LOAD = (
    r"load|demand|consum\w*|conso\w*|\w*usage|use|\w*verbrauch|last|lastgang|verbruik|forbruk|"
    r"forbrug|forbrukning|kulutus|zuzycie|spotreba|tarbimine|fogyasztas|home|house|ai"
)
IMPORT = (
    r"import\w*|offtake|afname|\w*bezug|supply|delivered|purchased?|buy|soutirage|prelievo|"
    r"prelevata|levering|from grid|ae|inflow|bezogen|pobor|pobran\w*|odber|plus [ap]|[ap] plus|"
    r"1 (?:[57-9]|29) [0-4]"
)
EXPORT = (
    r"export\w*|inje[ck]\w*|\w*einspeis\w*|feed ?in|received|surplus\w*|sell|sold|"
    r"terugle\w*|immess\w*|vertid\w*|excedent\w*|to grid|outflow|returned|eingespeist|"
    r"oddan\w*|dodavka|minus [ap]|[ap] minus|2 (?:[57-9]|29) [0-4]"
)
PV = (
    r"pv|solar|generat\w*|produ[ck]\w*|produz\w*|\w*erzeugung|yield|\w*ertrag|opwek\w*|"
    r"photovolta\w*|array|system output|generacion|tuotanto|tootmine"
)
FLOW = f"{LOAD}|{IMPORT}|{EXPORT}|{PV}"
SECONDARY = (
    r"dc|max|min|peak|forecast|p10|p90|low|high|l[123]|self|autocons\w*|eigen\w*|net|estimated|"
    r"theoretical|estimate ?[19]0|" + PRICE_PART
)

_MONTH_NAMES = (
    "jan ene gen sty", "feb fev lut", "mar mrt mrz maa maer", "apr avr abr kwi",
    "may mai mei mag maj", "jun juin giu cze", "jul juil lug lip", "aug aou ago sie",
    "sep set wrz", "oct okt ott out paz", "nov lis", "dec dez dic gru",
)  # fmt: skip
MONTH_NUMBERS = {
    prefix: number for number, names in enumerate(_MONTH_NAMES, 1) for prefix in names.split()
}
