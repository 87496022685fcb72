"""A Griffe extension that shows the public names as a user meets them."""

import re
from contextlib import suppress

import griffe


class PublicNames(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Fences each paragraph that begins with `>>>`, which Markdown takes for a quotation."""
        if obj.docstring:
            fenced = r"```pycon\n\g<0>\n```"
            obj.docstring.value = re.sub(r"(?<=\n\n)>>> .*(\n.+)*", fenced, obj.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        pkg.docstring = None  # or it would open every section of the page
        for name in map(str, pkg.exports or ()):
            found = pkg[name]
            # `design` is a function in `_design/design.py`, and Griffe stops at the file.
            if found.is_alias and found.is_module and name in found.members:
                function = found.final_target.members[name]
                pkg.members[name] = griffe.Alias(name, function, parent=pkg)
            _show_default_values(pkg[name])


def _show_default_values(member: griffe.Object | griffe.Alias) -> None:
    """Puts 1e-09 in the place of FALSE_ALARM, a name that users cannot look up."""
    if member.is_function:
        for parameter in member.parameters:
            if isinstance(parameter.default, griffe.ExprName):
                with suppress(KeyError):  # a name from another package
                    constant = member.modules_collection[parameter.default.canonical_path]
                    if constant.is_attribute:
                        parameter.default = constant.value
            # `Link` marks the rates that were left out.
            if marked := re.fullmatch(r"_Default\((.*)\)", str(parameter.default)):
                parameter.default = marked[1]
    elif member.is_class:
        for each in member.members.values():
            _show_default_values(each)
