"""Rename, translate or blank one header of a test file, or reorder its columns. The rows must not change in silence.

python -m benchmarks.files.headers [--tries N]
"""

import argparse
import csv
import io
import random
import runpy
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import qemfit
from benchmarks.files import trial
from benchmarks.files.sheet import tally_of, word
from qemfit.reading.options import CONSTANT_ROLES

ROOT = Path(__file__).parents[2]
SAME, ASKED, REFUSED, CHANGED = OUTCOMES = "the same rows", "a question", "an error", "other rows in silence"
# German, French, Spanish and Polish, which the reader partly knows; Finnish and Turkish, which it does not.
_TRANSLATIONS = {
    "time": "Laufzeit|Durée|Tiempo|Czas|Aika|Süre",
    "value": "Ergebnis|Valeur|Resultado|Wynik|Tulos|Sonuç",
    "lower": "Untergrenze|Borne inférieure|Límite inferior|Dolna|Alaraja|Alt sınır",
    "upper": "Obergrenze|Borne supérieure|Límite superior|Górna|Yläraja|Üst sınır",
    "count": "Anzahl|Nombre|Cantidad|Liczba|Määrä|Adet",
    "status": "Zustand|État|Estado|Stan|Tila|Durum",
    "qualifier": "Kennung|Qualificatif|Calificador|Kwalifikator|Merkintä|Niteleyici",
    "limit": "Nachweisgrenze|Limite de détection|Límite|Granica|Raja|Sınır",
    "failures": "Ausfälle|Pannes|Fallos|Awarie|Viat|Arızalar",
    "suspensions": "Zensiert|Suspendus|Retirados|Wycofane|Keskeytetyt|Askıda",
    "at_risk": "Prüflinge|En essai|En ensayo|Badane|Testissä|Denenen",
    "origin": "Einbau|Pose|Instalación|Montaż|Asennus|Kurulum",
    "truncated_below": "Eintritt|Entrée|Entrada|Wejście|Alku|Giriş",
    "id": "Anlage|Appareil|Equipo|Urządzenie|Laite|Cihaz",
}
_OF_OTHER_COLUMNS = "Gruppe|Fournisseur|Lote|Partia|Erä|Tedarikçi"
_COLUMN_OPTIONS = (*_TRANSLATIONS, "truncated_above", "as_of", "reading", "keep", "stack", "only", "exclude")


def _texts(simulated):
    """Every delimited file of the reader's tests and of the examples, and so many of each simulated kind."""
    for name in ("test_layouts.py", "test_roles.py", "test_records.py"):
        for text, options, _ in runpy.run_path(str(ROOT / "tests" / "reading" / name))["READINGS"].values():
            yield text.replace(" / ", "\n") + "\n", options, None
    for path in sorted([*ROOT.glob("examples/*.csv"), *ROOT.glob("tests/fixtures/files/*.csv")]):
        yield path.read_text(encoding="utf-8", errors="replace"), {}, None
    for kinds in trial.SETS.values():
        for seed in range(500_000, 500_000 + simulated * len(kinds)):
            sheet, made = trial.simulated(seed, kinds)
            yield made.text, sheet.options, sheet


@cache
def readable_files(simulated=8):
    """Those that are read with no question, each as its rows of cells, separator, options and data."""
    found = []
    for text, options, sheet in _texts(simulated):
        try:
            data = qemfit.read(io.StringIO(text), **options)
        except qemfit.DataError:
            continue
        separator = {"tab": "\t", "semicolon": ";"}.get(data.source.recipe.options["separator"], ",")
        rows = list(csv.reader(io.StringIO(text), delimiter=separator))
        is_plain = {len(row) for row in rows} == {len(data.source.roles)} and rows[0][0].strip() in data.source.roles
        if is_plain and (sheet is None or trial.is_right(data, sheet)):
            found.append((rows, separator, options, data))
    return found


def _renamed(given, old, new):
    if isinstance(given, dict):
        return {_renamed(name, old, new): value for name, value in given.items()}
    if isinstance(given, list):
        return [_renamed(name, old, new) for name in given]
    name, equals, value = str(given).partition("=")
    return new + equals + value if name.strip().lower() == old.strip().lower() else given


def attempt(seed, files=None):
    """How one changed file ends, and the file."""
    rng, files = random.Random(seed), files or readable_files()
    rows, separator, options, data = files[seed % len(files)]
    header, at, way = (
        list(rows[0]),
        rng.randrange(len(rows[0])),
        rng.choice(["rename", "translate", "blank", "reorder"]),
    )
    order, role = list(range(len(header))), list(data.source.roles.values())[at]
    # The order of the columns is all that tells flags of one name apart, or a chart's periods.
    if way == "reorder" and len(set(header)) == len(header) and data.source.recipe.layout != "warranty":
        rng.shuffle(order)
    else:
        translation = rng.choice(_TRANSLATIONS.get(role.replace("detect", "qualifier"), _OF_OTHER_COLUMNS).split("|"))
        # A limit or an origin can be a number, so such a column cannot be named by its position.
        needs_name = role in CONSTANT_ROLES and role in options
        header[at] = {"translate": translation, "blank": word(rng) * needs_name}.get(way, word(rng))
        name = header[at] or str(at + 1)
        options = {
            key: _renamed(it, rows[0][at], name) if key in _COLUMN_OPTIONS else it for key, it in options.items()
        }
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(
        [row[place] for place in order] for row in [header, *rows[1:]]
    )
    shown = f"{rows[0]} {options}\n" + "\n".join(text.getvalue().splitlines()[:5])
    try:
        again = qemfit.read(io.StringIO(text.getvalue()), **options)
    except qemfit.DataError as error:
        return ASKED if error.choices else REFUSED, f"{shown}\n{error.message}"
    return SAME if tally_of(again) == tally_of(data) else CHANGED, f"{shown}\n{again.source.description}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", choices=OUTCOMES, default=CHANGED, help="print one such try of each file")
    options = parser.parse_args()
    seeds, counts, shown = range(options.seed, options.seed + options.tries), Counter(), set()
    with ProcessPoolExecutor() as pool:
        for seed, (outcome, text) in zip(seeds, pool.map(attempt, seeds, chunksize=100), strict=True):
            counts[outcome] += 1
            if outcome == options.show and seed % len(readable_files()) not in shown:
                shown.add(seed % len(readable_files()))
                print(f"Seed {seed}: {text}\n", file=sys.stderr)
    print(f"{len(readable_files())} files: " + "; ".join(f"{counts[outcome]:,} gave {outcome}" for outcome in OUTCOMES))
    return int(counts[CHANGED] > 0)


if __name__ == "__main__":
    sys.exit(main())
