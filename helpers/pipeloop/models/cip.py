"""A Pyomo model as text in SCIP's own format, the only way to its signed power."""

from math import inf
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import is_potentially_variable, numeric_expr
from pyomo.repn import generate_standard_repn

from pipeloop.network.errors import UnsupportedError

FUNCTIONS = ("abs", "exp", "log")
# The others are constraints of some kind, which would be lost on the way.
PASSED_OR_HARMLESS = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Block, pyo.Param),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BooleanVar),
    *(pyo.BuildAction, pyo.BuildCheck),
)


def signpower(x: Any, alpha: float) -> Any:
    """sign(x) · |x|^α. Any solver can read this form, and SCIP gets it as its `signpower`."""
    return x * abs(x) ** (alpha - 1)


class CipText:
    """The active constraints and objective of a model, which must minimise if it has one."""

    def __init__(self, model: pyo.Block) -> None:
        _refuse_other_components(model)
        self.names: ComponentMap = ComponentMap()
        for var in model.component_data_objects(pyo.Var):
            self._name(var)
        self._rows: list[str] = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            try:
                self._add_row(constraint.lb, constraint.body, constraint.ub)
            except UnsupportedError as error:
                raise UnsupportedError(f'Constraint "{constraint.name}": {error}') from None
        offset, costs = self._objective(model)
        variables = [self._variable(var, costs.get(var, 0.0)) for var in self.names]
        lines = [
            "STATISTICS",
            "  Problem name     : pipeloop",
            "OBJECTIVE",
            "  Sense            : minimize",
            f"  Offset           : {_number(offset)}",
            "VARIABLES",
            "  [continuous] <one>: obj=0, original bounds=[1,1]",
            *variables,
            "CONSTRAINTS",
            *self._rows,
            "END\n",
        ]
        self.text = "\n".join(lines)

    def _name(self, var: Any) -> str:
        """A variable may also belong to a block that a transformation has switched off."""
        return self.names.setdefault(var, f"v{len(self.names)}")

    def _objective(self, model: pyo.Block) -> tuple[float, ComponentMap]:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if not objectives:
            return 0.0, ComponentMap()
        if len(objectives) > 1 or not objectives[0].is_minimizing():
            raise UnsupportedError(
                "SCIP needs one objective, to be minimised. "
                "Deactivate the others, and negate one that is maximised."
            )
        terms = generate_standard_repn(objectives[0].expr, quadratic=False)
        if not terms.is_linear():
            raise UnsupportedError(
                f'The objective "{objectives[0].name}" is not linear. Move it into a constraint.'
            )
        for var in terms.linear_vars:
            self._name(var)
        return terms.constant, ComponentMap(zip(terms.linear_vars, terms.linear_coefs, strict=True))

    def _variable(self, var: Any, cost: float) -> str:
        low, high = (var.value, var.value) if var.fixed else var.bounds
        low, high = -inf if low is None else low, inf if high is None else high
        if low > high:  # as a row, SCIP judges with its tolerance whether they really cross
            self._add_row(None, var, high)
            high = low
        if not (var.is_continuous() or var.is_integer() or var.fixed):
            raise UnsupportedError(f'Variable "{var.name}" has gaps in its domain. Use binaries.')
        kind = "continuous"
        if var.is_integer():
            kind = "binary" if low >= 0 and high <= 1 else "integer"
        bounds = f"[{_number(low)},{_number(high)}]"
        return f"  [{kind}] <{self.names[var]}>: obj={_number(cost)}, original bounds={bounds}"

    def _add_row(self, low: float | None, body: Any, high: float | None) -> None:
        kind, constant = "nonlinear", 0.0
        terms = generate_standard_repn(body, quadratic=False)
        if terms.is_linear():
            pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
            text = " ".join(f"{_number(factor)}<{self._name(var)}>" for factor, var in pairs)
            kind, constant = "linear", terms.constant
            if not text:
                text, constant = "+1<one>", constant - 1
        else:
            text = self._expression(body)
        if low is not None and high is not None and low > high:
            self._add_row(low, body, None)
            low = None
        left, right = (None if end is None else _number(end - constant) for end in (low, high))
        if left is None and right is None:
            return
        if left == right:
            text = f"{text} == {right}"
        elif right is None:
            text = f"{text} >= {left}"
        else:
            text = f"{text} <= {right}" if left is None else f"{left} <= {text} <= {right}"
        self._rows.append(f"  [{kind}] <c{len(self._rows)}>: {text};")

    def _expression(self, node: Any) -> str:
        if not is_potentially_variable(node) or (node.is_variable_type() and node.fixed):
            return f"({float(pyo.value(node))!r})"
        if node.is_variable_type():
            return f"<{self._name(node)}>"
        if node.is_named_expression_type():
            return self._expression(node.expr)
        if (exponent := _signpower_exponent(node)) is not None:
            return f"signpower({self._expression(node.args[0])},{exponent!r})"
        parts = [self._expression(argument) for argument in node.args]
        if isinstance(node, numeric_expr.SumExpression):
            return f"({'+'.join(parts)})"
        if isinstance(node, numeric_expr.ProductExpression):
            return f"({'*'.join(parts)})"
        if isinstance(node, numeric_expr.DivisionExpression):
            return f"({'/'.join(parts)})"
        if isinstance(node, numeric_expr.NegationExpression):
            return f"((-1)*{parts[0]})"
        if isinstance(node, numeric_expr.PowExpression) and pyo.is_fixed(node.args[1]):
            return f"({parts[0]}^{parts[1]})"
        if node.getname() == "sqrt":
            return f"({parts[0]}^0.5)"
        if node.getname() in FUNCTIONS:
            return f"{node.getname()}({parts[0]})"
        raise UnsupportedError(
            f"{str(node)[:80]} cannot be passed to SCIP. Use sums, products, quotients, constant "
            f"powers, sqrt, {', '.join(FUNCTIONS)}."
        )


def _refuse_other_components(model: pyo.Block) -> None:
    others = [c for c in model.component_objects(active=True) if c.ctype not in PASSED_OR_HARMLESS]
    if others:
        names = ", ".join(dict.fromkeys(map(_described, others[:10])))
        raise UnsupportedError(
            f"{names} cannot be passed to SCIP. Write it with binaries and plain constraints; "
            'for a disjunction, TransformationFactory("gdp.bigm").apply_to(m) does that.'
        )


def _described(component: Any) -> str:
    owner = component.parent_block().parent_component()
    if isinstance(owner, pyo.Piecewise):  # by default it holds an SOS, which the user never wrote
        return f'Piecewise "{owner.name}" (unless it has pw_repn="CC")'
    return f'{component.ctype.__name__} "{component.name}"'


def _signpower_exponent(node: Any) -> float | None:
    """α, if the node is x · |x|^(α − 1) with α > 1."""
    if not isinstance(node, numeric_expr.ProductExpression):
        return None
    x, size = node.args
    exponent = 1.0
    if isinstance(size, numeric_expr.PowExpression) and pyo.is_fixed(size.args[1]):
        size, exponent = size.args[0], float(pyo.value(size.args[1]))
    if isinstance(size, numeric_expr.AbsExpression) and size.args[0] is x and exponent > 0:
        return exponent + 1
    return None


def _number(value: float) -> str:
    return format(float(value), "+")
