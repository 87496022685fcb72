"""How a sweep's point gets its preamble: from a family, or from the user."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from photonsync._design.design import design
from photonsync._support import checks
from photonsync._support.errors import InputError
from photonsync._support.progress import Progress
from photonsync._sweep.axes import listed
from photonsync._sweep.columns import digest
from photonsync._values import families
from photonsync._values.link import Link
from photonsync._values.modulation import ON_OFF, Modulation, refuse_for_pulses
from photonsync._values.preamble import Preamble, check_length, scheme_of

FAMILIES = ("sandwich", "random", "alternating", "m-sequence", "gold", "barker", "search", "ccsds")

_LONGEST_SEARCH = 4096
_LONGEST_LABEL = 200


@dataclass(frozen=True, slots=True)
class Recipe:
    """A field that the family does not use is None. The family `given` has a label and bits."""

    family: str
    length: int
    alpha: float | None = None
    max_slip: float | None = None
    label: str | None = None
    bits: str | None = None
    modulation: str = "ook"
    guard: int = 0
    given: Preamble | None = field(default=None, compare=False, repr=False)
    """The user's own preamble, whose design supplies the link and the level that are left out."""

    @property
    def scheme(self) -> Modulation:
        """The preamble's modulation, whose symbols `length` counts."""
        return Modulation(self.modulation, self.guard)

    def make(self, link: Link, seed: int, progress: Progress | None = None) -> Preamble:
        """The preamble. Only a search depends on the link."""
        if self.max_slip is not None:
            found = design(
                self.length,
                link,
                max_slip=self.max_slip if self.scheme.is_on_off else 1e-8,
                max_miss=1,
                seed=seed,
                compare=False,
                progress=progress,
                **self.scheme.keywords(),
            )
            return found.preamble
        return _fixed(self, seed)


@functools.lru_cache(maxsize=256)
def _fixed(recipe: Recipe, seed: int) -> Preamble:
    bits = "ccsds" if recipe.family == "ccsds" else recipe.bits or _family_bits(recipe, seed)
    return Preamble(bits, **recipe.scheme.keywords())


def _family_bits(recipe: Recipe, seed: int) -> Preamble:
    length, degree = recipe.length * recipe.scheme.bits, recipe.length.bit_length()
    if recipe.family == "alternating":
        return families.alternating(length)
    if recipe.family == "barker":
        return families.barker(length)
    if recipe.family == "m-sequence":
        return families.m_sequence(degree)
    if recipe.family == "gold":
        return families.gold(degree, seed % (length + 2))
    return families.sandwich(length, recipe.alpha or 0, seed)


def schemes_of(axes: Mapping[str, list[Any]], own: Modulation = ON_OFF) -> list[Modulation]:
    """The axes `modulation` and `guard`, over a preamble's own. On-off keying takes no guard."""
    named = [own.replace(name, None) for name in axes.get("modulation", [None])]
    has_pulses = not all(each.is_on_off for each in named)
    schemes = [
        each if each.is_on_off and has_pulses else each.replace(None, guard)
        for each, guard in itertools.product(named, axes.get("guard", [None]))
    ]
    return list(dict.fromkeys(schemes))


def family_recipes(axes: Mapping[str, list[Any]], has_given: bool) -> list[Recipe]:
    """The recipes that the axes `family`, `length`, `alpha`, `max_slip` and the modulation span."""
    if has_given and not axes.keys() & {"family", "length", "alpha", "max_slip"}:
        return []
    return [each for scheme in schemes_of(axes) for each in _recipes(axes, has_given, scheme)]


def _recipes(axes: Mapping[str, list[Any]], has_given: bool, scheme: Modulation) -> list[Recipe]:
    recipe = functools.partial(Recipe, modulation=scheme.name, guard=scheme.guard)
    # Alternating bits would be one pulse position over and over.
    usual = "sandwich" if scheme.is_on_off or "alpha" in axes else "random"
    drawn = not has_given or "length" in axes or "alpha" in axes
    names = axes.get("family", [usual] if drawn else [])
    for name in names:
        checks.choice("family", name, FAMILIES)
    for name, family in (("alpha", "sandwich"), ("max_slip", "search")):
        if name in axes and family not in names:
            raise InputError(f"{name} is only for the family {family}; add that, or leave it out")
    lengths = [check_length(length) for length in axes.get("length", [128])]
    # The default is the paper's α at the default length.
    alphas = [checks.real("alpha", alpha, 0, 1) for alpha in axes.get("alpha", [0.719])]
    budgets = [checks.positive("max_slip", each, 1) for each in axes.get("max_slip", [1e-8])]
    recipes = []
    for family, length in itertools.product(names, lengths):
        if family == "sandwich":
            recipes += [recipe(family, length, alpha=alpha) for alpha in alphas]
        elif family == "search":
            checks.whole("a searched preamble's length", length, 2, _LONGEST_SEARCH)
            recipes += [recipe(family, length, max_slip=budget) for budget in budgets]
        elif family == "ccsds":
            recipes.append(recipe(family, Preamble(family, **scheme.keywords()).length))
        else:
            if scheme.bits > 1 and family in ("m-sequence", "gold", "barker"):
                refuse_for_pulses(scheme, **{f"the family {family}": True})
            recipes.append(recipe(family, _length_in_family(family, length)))
            _fixed(recipes[-1], 0)  # refuses a length that the family lacks
    return list(dict.fromkeys(recipes))


def _length_in_family(family: str, length: int) -> int:
    """Shift-register codes stand in for the round length one above their own."""
    if family not in ("m-sequence", "gold"):
        return length
    own = (1 << (length + 1).bit_length() - 1) - 1
    if length - own > 1 or own < 3:
        rule = f"a power of two or one less, such as {max(own, 3)} or {2 * own + 1}"
        raise checks.refuse(f"the length for the family {family}", length, rule)
    return own


def given_recipes(given: Any, axes: Mapping[str, list[Any]]) -> list[Recipe]:
    """Recipes for one preamble, a list of them, or a mapping from labels to preambles."""

    def modulated(bits: Any) -> list[Preamble]:
        return [Preamble(bits, **each.keywords()) for each in schemes_of(axes, scheme_of(bits))]

    if isinstance(given, Mapping):
        labelled = [
            (_label(label), own) for label, bits in given.items() for own in modulated(bits)
        ]
    else:
        items = listed(given)
        several = all(hasattr(item, "__len__") for item in items)
        preambles = [own for item in (items if several else [given]) for own in modulated(item)]
        labelled = [(label_for(preamble), preamble) for preamble in preambles]
    if not labelled:
        raise checks.refuse("preamble", given, "one preamble or more")
    recipes = [
        Recipe(
            "given", each.length, label=label, bits=each.bits, given=each, **each.scheme.keywords()
        )
        for label, each in labelled
    ]
    return list(dict.fromkeys(recipes))


def label_for(preamble: Preamble) -> str:
    """A label for bits that came without one. It is the same wherever they stand in a list."""
    return f"{len(preamble)} bits {digest(preamble.bits)[:6]}"


def _label(label: Any) -> str:
    text = str(label).strip()
    if not (0 < len(text) <= _LONGEST_LABEL and text.isprintable()):
        rule = f"one line of 1 to {_LONGEST_LABEL} printable characters"
        raise checks.refuse("a preamble's label", label, rule)
    return text
