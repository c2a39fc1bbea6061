"""Hostile texts, made of quotes, backticks, backslashes, braces, tildes and calls."""

from random import Random
from typing import Any

from benchmarks.fuzz.watch import CANARY, MODULES

X, V, G = (f"{name}_{CANARY}" for name in "xvg")
"""The columns: two of numbers and one of labels."""
SIGNS = (*"\"'`\\{}~()[],|.:*+-^=%#$; \n", "``", "\\\\", '\\"', "\\'", "\\`", '"""', "**", "%in%", "{}", "{0}", "é")
CODE = (
    f"open('{CANARY}','w')",
    f"open('{CANARY}','w').close()",
    f"__import__('{CANARY}')",
    *(f"__import__('{module}')" for module in MODULES),
    f"eval('{CANARY}')",
    f"{X}.tofile('{CANARY}')",
    f"np.load('{CANARY}')",
    f"(lambda: {CANARY})()",
    f"[{CANARY} for {CANARY} in {X}]",
    f"f'{{{CANARY}}}'",
    f"{X}.__class__",
    f"$({CANARY})",
)
_QUOTED = ('"\\""', "'\\''", "`~`", '"~"', f'"{CANARY}"', "`|`", "`\\`", "'`'", '"\\\\"')
_SOUND = (X, V, G, f"log({V})", f"C({G})", f"`{X}`", f"I({X} ** 2)", f"bs({V}, df=3)", f"Q('{X}')", f"scale({X})", "1")
_FRAMES = (
    *("{{{}}}", "I({})", "({})", "`{}`", "'{}'", '"{}"', "Q({})", "Q('{}')", "C({})", "log({})"),
    *(f"bs({V}, df={{}})", f"cr({V}, 3, constraints={{}})", f"cr({V}, 3, constraints='{{}}')", f"arrhenius({V}, {{}})"),
    *(f"C({G}, {{}})", f"C({G}, base='{{}}')", f"C({G}, contr.treatment({{}}))", f"I({G} == '{{}}')"),
    *(f"poly({V}, {{}})", f"scale({X}, _state={{}})", f"bs({V}, 4, extrapolation='{{}}')"),
)
_ODD = (None, True, 0, -1, 2.5, 1e308, 10**30, "", [], {}, [[]], [None], {"0": []}, [0] * 3000)


def scrap(rng: Random) -> str:
    """A few signs, names and calls, in any order."""
    return "".join(rng.choice(rng.choice([SIGNS, SIGNS, CODE, _QUOTED, _SOUND])) for _ in range(rng.randint(1, 5)))


def formula(rng: Random) -> str:
    """Mostly well formed, since a parser gives up on plain noise before it reaches anything."""
    terms = []
    for _ in range(rng.randint(1, 4)):
        term = rng.choice([rng.choice(_SOUND)] * 5 + [rng.choice(CODE), rng.choice(_QUOTED), scrap(rng)])
        while rng.random() < 0.3:
            term = rng.choice(_FRAMES).format(term)
        terms += [term, rng.choice([" + ", " + ", " + ", ":", " * ", " - ", " / "])]
    text = "".join(terms[:-1])
    if rng.random() < 0.15:
        text = f"{{{rng.choice(CODE)}}} + {' + '.join(rng.choices(_QUOTED, k=rng.randint(1, 4)))} + {text}"
    if rng.random() < 0.1:
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(SIGNS) + text[at:]
    return text


def header(rng: Random) -> str:
    """As a spreadsheet could hold it."""
    return " ".join(rng.choice([f"{scrap(rng)}{CANARY}{scrap(rng)}", f"^{CANARY}{scrap(rng)}$"]).split())


def ask(rng: Random) -> str:
    """Hostile text in place of a quantity, of its argument, or of a mode's label."""
    frame = rng.choice(("{}", "quantile({})", "cdf(x={})", "within(1, {})", "share(mode={}, age=3)", "mean{}"))
    return frame.format(rng.choice((scrap(rng), rng.choice(CODE), "2")))


def family(rng: Random) -> str:
    """A name for --dist."""
    name = rng.choice(["weibull", "scipy.lognorm", rng.choice(MODULES), f"..{CANARY}", scrap(rng)])
    return rng.choice(["{}", "{}", "scipy.{}", "cure({})", "cure:{}", "weibull+{}"]).format(name)


def tampered(record: Any, rng: Random) -> Any:
    """A saved fit with one value, or one key, replaced."""
    if not (isinstance(record, dict | list) and record) or rng.random() < 0.08:
        return rng.choice([formula(rng), scrap(rng), family(rng), rng.choice(_ODD), rng.choice(_ODD)])
    if isinstance(record, list):
        at = rng.randrange(len(record))
        return [*record[:at], tampered(record[at], rng), *record[at + 1 :]]
    # Most of what is read lies in the nested values.
    key = rng.choices(list(record), [4 if isinstance(value, dict | list) else 1 for value in record.values()])[0]
    if rng.random() < 0.1:
        return {scrap(rng) if name == key else name: value for name, value in record.items()}
    return record | {key: tampered(record[key], rng)}
