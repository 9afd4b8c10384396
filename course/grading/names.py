"""Which of a notebook's names a statement uses and sets, as far as its syntax shows."""

import ast
import re
from collections.abc import Iterable

_BY_TEXT = {"exec", "eval", "globals", "locals", "vars", "get_ipython"}
_SETS_STATE = re.compile("seed|set|save|filter")  # np.random.seed, np.seterr, np.save, ...


class Names(ast.NodeVisitor):
    """The names in some nodes. Those in a function's body count only once it is called."""

    def __init__(self, nodes: Iterable[ast.AST]) -> None:
        self.reads: set[str] = set()
        self.binds: set[str] = set()
        self.changes: set[str] = set()  # x[0] = 1, or a setting of the module x
        self.may_change: set[str] = set()  # x.method(), or a call that is made for its effect on x
        self.fixed: set[str] = set()  # modules, functions and classes, which such calls leave alone
        self.aliases: list[tuple[str, str]] = []  # (row, table), after `row = table[0]`
        self.later_reads: set[str] = set()
        self.later_changes: set[str] = set()
        self.declared_global: set[str] = set()
        self.works = False  # does it call or loop?
        self.opaque = False  # may it set names that its syntax does not show?
        nodes = list(nodes)
        for node in nodes:
            self.visit(node)
        if self.reads & _BY_TEXT:
            self.opaque = True
            constants = [n for node in nodes for n in ast.walk(node) if isinstance(n, ast.Constant)]
            self.reads.update(re.findall(r"\w+", " ".join(str(n.value) for n in constants)))

    def generic_visit(self, node: ast.AST) -> None:
        match node:
            case ast.Name(name, ast.Load()):
                self.reads.add(name)
            case ast.Name(name) | ast.MatchAs(name=str(name)) | ast.MatchStar(str(name)):
                self.binds.add(name)
            case ast.Attribute() | ast.Subscript() if not isinstance(node.ctx, ast.Load):
                self.changes |= _owner(node)
            case ast.AugAssign(target):
                self.reads |= _owner(target)
                self.changes |= _owner(target)
            case ast.Assign([ast.Name(name)], value):
                self.aliases += [(name, owner) for owner in _owner(value)]
            case ast.Global(names):
                self.declared_global.update(names)
            case ast.alias(name, other):
                self._define(other or name.partition(".")[0])
                self.opaque |= name == "*"
            case ast.ImportFrom("__future__"):
                self.opaque = True
            case ast.While():
                self.works = True
            case ast.Call(function):
                self.works = True
                if isinstance(function, ast.Attribute):
                    self.may_change |= _owner(function)
            case ast.Expr(ast.Call() as call):
                self._call_for_effect(call)
        super().generic_visit(node)

    def _define(self, name: str) -> None:
        self.binds.add(name)
        self.fixed.add(name)

    def _call_for_effect(self, call: ast.Call) -> None:
        owner = _owner(call.func)
        if not owner & {"print", "display"}:
            for argument in [*call.args, *(keyword.value for keyword in call.keywords)]:
                self.may_change |= _owner(argument)
        if isinstance(call.func, ast.Attribute) and (
            owner & {"os", "sys"} or _SETS_STATE.match(call.func.attr)
        ):
            self.changes |= owner

    def _function(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> None:
        self.visit(node.args)
        if not isinstance(node, ast.Lambda):
            self._define(node.name)
            self.works |= bool(node.decorator_list)
            for part in filter(None, [*node.decorator_list, node.returns]):
                self.visit(part)
        body = Names(node.body if isinstance(node.body, list) else [node.body])
        arguments = {part.arg for part in ast.walk(node.args) if isinstance(part, ast.arg)}
        local = (body.binds | arguments) - body.declared_global
        self.later_reads |= (body.reads | body.later_reads) - local
        changed = body.binds | body.changes | body.may_change | body.later_changes
        self.later_changes |= changed - local

    visit_FunctionDef = visit_AsyncFunctionDef = visit_Lambda = _function

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        outside = set(self.binds)
        self.generic_visit(node)
        self.binds = outside
        self._define(node.name)

    def visit_For(self, node: ast.For) -> None:
        """A loop's variable is set before its body reads it."""
        self.works = True
        self.visit(node.iter)
        own, earlier = Names([node.target]).binds, set(self.reads)
        self.aliases += [(name, owner) for name in own for owner in _owner(node.iter)]
        for part in [node.target, *node.body, *node.orelse]:
            self.visit(part)
        self.reads -= own - earlier

    def _comprehension(
        self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
    ) -> None:
        self.works = True
        self.visit(node.generators[0].iter)
        own = Names(part.target for part in node.generators).binds
        sets = [self.reads, self.binds, self.may_change, self.later_reads]
        hidden = [own - names for names in sets]
        self.generic_visit(node)
        for names, local in zip(sets, hidden, strict=True):
            names -= local

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _comprehension


def _owner(node: ast.AST) -> set[str]:
    """Return ``{"x"}`` for ``x`` or ``x.a[0].b``, and likewise for each item of ``[x, y]``."""
    if isinstance(node, ast.Tuple | ast.List):
        return set().union(*map(_owner, node.elts))
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return {node.id} if isinstance(node, ast.Name) else set()
