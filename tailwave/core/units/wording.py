"""What all the words of a header say of the scale of its numbers, wherever they stand."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from tailwave.core.units.amplitudes import split_amplitude
from tailwave.core.units.conversion import alike
from tailwave.core.units.grammar import is_decibel, is_unit
from tailwave.core.units.names import FULL_WIDTH
from tailwave.core.units.spelling import known_unit

_LONGEST = 200
_WORDS = {
    "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G",
    "volt": "V", "ampere": "A", "amp": "A", "watt": "W", "hertz": "Hz", "farad": "F",
    "henry": "H", "ohm": "ohm", "tesla": "T", "second": "s", "meter": "m", "metre": "m", "": "",
}  # fmt: skip
_PREFIX, _BASE = "|".join(list(_WORDS)[:7]), "|".join(list(_WORDS)[7:-1])
_SPELLED_OUT = re.compile(rf"(?i)\b(?:({_PREFIX})[- ]?({_BASE})|(volt|watt|hertz|amp(?=s)))s?\b")
_REFERENCE = r"[pnuµμmk]?(?:[VAWTΩ]|ohm)(?:/\w+)*(?![^\W\d])"
_SQUARED = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0x3380, 0x33E0)}
"""Units in one character, as East Asian keyboards give them."""
_QUANTITIES = r"[UVIEH]|[VI](?:out|in)|(?i:limit|level|threshold|voltage|current|field|value)"
_JOINED = r"[muµμk][VAW]|(?<=[a-z])(?:[UK]?[VAW]|[UK]v)"
_RESPELLINGS = {
    # Only after a known word, since peakV has no kilovolts.
    rf"(?<![^\W_])({_QUANTITIES})(?=(?:{_JOINED})(?![^\W_]))": r"\1 ",
    r"(?<=[a-z])(?=d[B]|D[Bb])|(?<=[a-z]{2})(?=[kMG]Hz|[KMG]hz)|(?<=[fq])(?=[kMG]?Hz)": " ",
    r"(?i)[\s_]per[\s_]|(?<=[uµμmk][VA])p(?=m(?![^\W_]))": "/",
    r"(?<=[VAv])Per(?:M|Met(?:er|re))(?![^\W_])": "/m",
    "Âµ|Î¼": "µ",  # UTF-8 that was read as a Windows code page, and saved again
    r"(?i)(?<=[VA])_m(?![^\W_])|(?<=[VA])[ .·*]?m(?:\^?-1|⁻¹)|/met(?:er|re)\b": "/m",
    "_": " ",
    r"(?<=[VAWm)])\s*/\s*(?=c?m\b|m[2²^]|[kM]?Hz)": "/",
    r"(?i)\bdecibels?\b": "dB",
}
_ABOVE = re.compile(
    rf"(?i)\bdb[ -]?([(\[])?(?:(?:re[fl]?|above|over)\.? ?(?:to )?)?"
    rf"(?:1 ?)?({_REFERENCE})(?(1)[)\]])"
)
_POWERS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_FACTOR = re.compile(
    r"(?:(?<!\w)(?P<sign>[x×*/÷]) ?|(?<=[\s(\[]))"
    r"(?:1(?:\.0)?e(?P<e>[-+]?\d\d?)|10(?:\^|\*\*|(?=[-−⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))"
    r"(?P<power>[-−⁻+]?[\d⁰¹²³⁴⁵⁶⁷⁸⁹]{1,2})|(?<![\s(\[])(?P<plain>10+|0\.0*1)"
    r"|(?<=[x×*] )(?P<spaced>10+|0\.0*1))(?![\d.])",
    re.I,
)
_TOKEN = re.compile(r"(\d[\d.,]*[ -]?)?((?:%|[^\W\d_])(?:[^\W_]|[/^√](?=[^\W_]|√))*)")
_LABELLED = re.compile(r"(?i)(?:class|klasse|classe|clase|group|cat\w*|criteri\w*|type|phase)\W*$")
_OF_SCALE = re.compile(
    rf"(?i)(?:db|дб|%|[µμ]|мк?[ВА]).*|(?:{_PREFIX})(?:(?:{_BASE}).*)?|[pnumk]?[vaw]/.+|[pnuk][va]m"
    r"|[pnumk]?[va]pm|thousands?|millions?|percent|log\d*|lg|ln|rel|relative|normali[sz]ed|scaled"
)
# Quantities that are relative by nature, the voltage from line to neutral, and a kind of antenna.
_TERMS = re.compile(
    r"(?i)\b(?:rel|relative|normali[sz]ed)[. ]*(?:err|perm|humid|dev|tol|diff|change|resid|unc)\w*"
    r"|(?<=\w )ln\b(?!\()|\blog[ -]?per\w*"
)


@dataclass(frozen=True)
class Wording:
    """The numbers times `factor` are in `unit`. A factor that may also be a divisor is NaN.

    `unread` are the words that may bear on the scale and are not understood. `name` has those that
    do not bear on it, such as "Limit QP".
    """

    name: str
    unit: str | None = None
    factor: float = 1.0
    unread: tuple[str, ...] = ()


def _symbol(words: re.Match[str]) -> str:
    return "".join(_WORDS[word.lower()] for word in words.groups(""))


def _in_symbols(header: str) -> str:
    text = header[:_LONGEST].translate(FULL_WIDTH | _SQUARED)
    text = re.sub(r"(?<![^\W_])(?i:(volts?|watts?))(?=_per_)", lambda m: m[0][0].upper(), text)
    for pattern, symbol in _RESPELLINGS.items():
        text = re.sub(pattern, symbol, text)
    return _ABOVE.sub(r"dB\2", _SPELLED_OUT.sub(_symbol, text))


def _fits(unit: str, like: Sequence[str]) -> bool:
    """Where a level is expected, any decibels or density will do."""
    if not like or not is_unit(unit):
        return True
    return alike(unit, like) or (any(map(is_decibel, like)) and (is_decibel(unit) or "/" in unit))


def _factor(text: str, like: Sequence[str]) -> tuple[str, float, list[str]]:
    """The text without its factor, the factor, and its words if it may be none.

    "E (x1000 V)" scales the unit, "E x1000" may have scaled E, and "x10" may be a probe.
    """
    if not (match := _FACTOR.search(text)):
        return text, 1.0, []
    before, after = text[: match.start()].rstrip(), text[match.end() :].lstrip()
    bracketed = before.endswith(("(", "["))
    unit = known_unit(re.split(r"[\s,\]]|(?<![(])\)", after)[0])
    # The name x10, the range 10-30 and the condition "at 1e6 Hz" are no factors.
    ranged = match[0].startswith("10-") and not (bracketed and len(match[0]) == len("10-3"))
    if ranged or not (before or unit) or (unit and not _fits(unit, like)):
        return text, 1.0, []
    power, rest = match["e"] or match["power"], f"{before} {after}"
    factor = float(f"1e{power.translate(_POWERS)}" if power else match["plain"] or match["spaced"])
    if not unit and (factor in (10, 100) or after[:1].isalpha()):
        return rest, 1.0, [match[0]]
    follows_unit = before.endswith((")", "]")) or known_unit("".join(before.split()[1:][-1:]))
    sure = (unit or bracketed or follows_unit) and match["sign"] not in ("/", "÷")
    return rest, factor if sure and not _FACTOR.search(after) else math.nan, []


def scale_of(header: str, like: Sequence[str] = ()) -> Wording:
    """Of "Limit µV/m", "limit_dBuV_m", "dB(µV/m) QP at 3 m", "f_GHz" or "E (x1e-3 V/m)".

    `like` are units of the dimensions that the column may have; with none, it may have any.
    """
    text, factor, unread = _factor(_in_symbols(header), like)
    found: list[tuple[int, str]] = []
    name: list[str] = []
    weak: list[str] = []
    terms = {term.start() for term in _TERMS.finditer(text)}
    for match in _TOKEN.finditer(text):
        before, word, after = text[: match.start()], match[2], text[match.end() :]
        if not known_unit(word) and known_unit(tail := word.partition("/")[2]):
            head = word.partition("/")[0]
            if len(head) > 3 or not _OF_SCALE.fullmatch(word):  # Level/mV, E/V/m
                name.append(head)
                before, word = f"{before}{head}(", tail
        unit = known_unit(word)
        bracketed = before.rstrip().endswith(("(", "[", "/", " in"))
        plain = split_amplitude(word)[0]
        label = len(word) == 1 and (_LABELLED.search(before) or re.match(r"\.\w", after))
        if not unit or label or not _fits(unit, like):
            bears = _OF_SCALE.fullmatch(word) and not match[1] and match.start() not in terms
            (unread if bears else name).append(match[0])
        elif match[1]:
            # A condition, such as "at 10 V", unless it stands where the unit would.
            last = before and not re.match(r"\s*\w", after)
            (unread if unit == "dB" else weak if last else name).append(match[0])
        elif len(plain) > 1:
            # In capitals, MW is as likely a band.
            shouted = plain.isupper() and plain.isalpha() and not plain.startswith("DB")
            found.append((2 * (not shouted) + bracketed, unit))
        elif bracketed or (not after.strip() and len(before.strip()) > 2) or plain != word:
            found.append((int(bracketed), unit))
        else:
            # A lone letter may be an index, as in t_s, or the quantity, as in "V max".
            (weak if before else name).append(word)
    best = max((rank for rank, _ in found), default=0)
    units = list(dict.fromkeys(unit for rank, unit in found if rank == best))
    rivals = {u for rank, u in found if rank > 1 and u not in units}
    if "dB" in units and len(levels := [u for u in {*units, *rivals} if u[:2] == "dB" != u]) == 1:
        units, rivals = levels, {*units, *rivals} - {"dB", *levels}
    unread += sorted(rivals - {"dB"} if units and is_decibel(units[0]) else rivals)
    if len(units) == 1:
        return Wording(" ".join(name), units[0], factor, tuple(unread))
    return Wording(" ".join(name), None, factor, (*units, *unread, *weak))
