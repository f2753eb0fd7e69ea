"""The words and signs for currencies."""

import re

CODES = "usd eur gbp chf jpy cny aud cad nzd inr idr zar sek nok dkk pln czk brl myr"
#: The currency that each lower-case word or sign stands for.
CURRENCIES = {code: code for code in CODES.split()} | {
    **{"$": "$", "usd": "$", "dollars": "$", "€": "eur", "euro": "eur", "euros": "eur", "£": "gbp"},
    **{"¥": "¥", "₹": "inr", "rs": "inr", "rp": "idr"},
}
_DOLLARS = ("USD", "AUD", "CAD", "NZD")
_MULTIPLES = {
    "thousand ": re.compile(r"\b(k|t|tsd|thousands?)\b|(?<![\d,.'])(1[ ,.']?|')?000s?\b"),
    "million ": re.compile(r"\b(m|mn|mio|millions?)\b"),
}


def currency_in(text: str, *, header: bool = False) -> str | None:
    """Return the currency that a text names, such as "EUR" for "€45,000".

    A `header` may also state a multiple, so that "Cost (k€)" gives "thousand EUR".
    """
    spaced = re.sub(rf"\b([kmt])(?=({CODES.replace(' ', '|')})\b)", r"\1 ", text.casefold().replace("_", " "))
    words = [word for word in re.findall(r"[^\W\d_]+|[$€£¥₹]", spaced) if word in CURRENCIES]
    if not words:
        return None
    word = max(words, key=lambda word: word != "$")
    name = (word if word in CODES.split() else CURRENCIES[word]).upper()
    return next((size for size, sign in _MULTIPLES.items() if header and sign.search(spaced)), "") + name


def distinct(currencies: list[str | None]) -> list[str]:
    """Return each currency once. A bare dollar sign counts as any dollar that is named beside it."""
    found = list(dict.fromkeys(filter(None, currencies)))
    return [
        each for each in found if each[-1] != "$" or not any(each[:-1] + name in found for name in _DOLLARS)
    ]
