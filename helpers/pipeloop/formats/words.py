"""The words in which people name sheets and columns, in English, German, French and Spanish."""

import re
import unicodedata
from functools import lru_cache

# Our word or words, and the others that mean the same.
_MEANINGS = {
    "node": "junction jct point location station tag site knoten nudo nodo noeud",
    "customer": "consumer client user abnehmer kunde kunden verbraucher cliente",
    "source": "supply supplies feed infeed entry entries receipt inlet gate citygate reservoir "
    "tank tower borehole spring prs governor regulator einspeisung quelle behalter hochbehalter "
    "deposito embalse fuente suministro alimentation",
    "pipe": "pipeline main line link section segment conduit reach leitung leitungen rohr rohre "
    "strang tuberia tramo conduite troncon canalisation",
    "id": "no nr num number ref reference code label item identifier facilityid nummer numero",
    "name": "bezeichnung nombre nom",
    "type": "kind role function category typ art tipo",
    "remark": "comment note description bemerkung remarque observaciones",
    "from": "start begin beginning origin upstream us von anfang desde origen inicial inicio "
    "amont depart",
    "to": "end finish destination downstream ds nach bis ende hasta destino final fin aval arrivee",
    "length": "len distance lange laenge longitud longueur",
    "diameter": "dia diam size dimension ø durchmesser diametro diametre",
    "inner": "inside internal int innen interior interieur",
    "outer": "outside external ext aussen exterior exterieur",
    "inner diameter": "bore innendurchmesser di",
    "outer diameter": "od aussendurchmesser da",
    "nominal diameter": "dn nw nb nennweite",
    "wall": "wt thickness wanddicke wandstarke espesor epaisseur",
    "material": "werkstoff materiau",
    "roughness": "rauheit rauigkeit rauhigkeit rugosidad rugosite",
    "hazen": "hw williams",
    "coefficient": "factor value coeff",
    "height": "elevation elev rl altitude hohe gelandehohe cota cote",
    "ground": "terrain surface terreno",
    "water": "wasser agua eau",
    "water level": "twl hgl wasserspiegel wasserstand",
    "level": "niveau nivel",
    "head": "grade piezometric",
    "pressure": "press pres p druck presion pression",
    "min": "minimum minimal mini lowest least required needed minima minimo minimale",
    "max": "maximum maximal maxi highest maxima maximo maximale",
    "min pressure": "pmin mindestdruck",
    "max pressure": "pmax mop maop hochstdruck maximaldruck",
    "source pressure": "einspeisedruck",
    "fixed": "set setpoint constant available",
    "gauge": "gage uberdruck manometrica manometrico",
    "absolute": "abs absolut absoluta absolue",
    "demand": "load consumption offtake withdrawal usage use draw delivery deliveries flow "
    "flowrate q verbrauch bedarf abnahme entnahme last demanda consumo caudal debit consommation",
    "capacity": "kapazitat capacidad capacite",
    "scenario": "case year season szenario lastfall jahr escenario",
    "price": "cost costing rate capex preis preise preisliste kosten "
    "precio coste costo prix tarif cout",
    "total": "subtotal sum summe gesamt zwischensumme suma totaal totaux",
    "status": "state zustand estado etat",
    "fluid": "medium fluido fluide",
    "gas": "methane erdgas gasnetz gaz",
    "hydrogen": "h2 wasserstoff hidrogeno hydrogene",
    "velocity": "speed geschwindigkeit velocidad vitesse",
    "temperature": "temp temperatur temperatura",
    "calorific": "heating cv gcv hhv brennwert",
    "thousand": "tsd mil x1000 1000 000 103",
    "million": "mio",
    "per": "/ pro por par je each",
    "": "of the in at for and de del du des la le el der im list table schedule data",
}
_WORDS = {
    word: tuple(meaning.split())
    for meaning, others in _MEANINGS.items()
    for word in (*others.split(), *[meaning] * (" " not in meaning))
}
_TOKEN = re.compile(r"/|[^\s_()\[\]{},;:/]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{4})(?=\d)")


def tokens(text: str) -> list[str]:
    """The pieces of a text as typed. A slash is a piece of its own."""
    return _TOKEN.findall(text[:400])


@lru_cache(maxsize=4096)
def words(text: str) -> frozenset[str]:
    """What a text says, in our words: "Mindestdruck" is {"min", "pressure"}."""
    spaced = _CAMEL_CASE.sub(" ", text[:400]).replace("#", " no ").replace(".", "")
    plain = unicodedata.normalize("NFKD", spaced.casefold().replace("œ", "oe"))
    found = re.findall(r"[^\W_]+|/", "".join(c for c in plain if not unicodedata.combining(c)))
    return frozenset(meaning for word in found for meaning in _meaning(word))


def _meaning(word: str) -> tuple[str, ...]:
    if word in _WORDS:
        return _WORDS[word]
    singular = word.removesuffix("s") if len(word) > 3 else word
    return _WORDS.get(singular, (singular,))


def clauses(text: str) -> list[str]:
    """The statements of a remark, such as "Lengths in m; pressures are gauge"."""
    return re.split(r"[;\n]|,\s|(?<=[^\W\d]{4})\.\s|\.$|\sand\s", text)
