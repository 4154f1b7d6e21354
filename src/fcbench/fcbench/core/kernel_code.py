"""Makes a kernel's code shorter, and leaves its numbers as they are."""

import re

import casadi as ca

# A kernel's caller gives every argument and takes every result, so none needs a test for null.
_NULL_TEST = re.compile(r"arg\[\d+\]\? (arg\[\d+\]\[\d+\]) : 0|if \(res\[\d+\]!=0\) ")
# Thousands of branches cost the processor and the compiler more than the work that they skip.
# C has no way to mask a floating-point register, so two instructions are spelled out.
_CHOICE = re.compile(r"\((a\d+)\?(a\d+):0\)")
_CHOICE_BY_MASK = """
static inline double if_else_zero(double condition, double value) {
#if defined(__AVX__) && defined(__GNUC__)
  double mask, result;
  __asm__("vcmpneqsd %2, %1, %0" : "=x"(mask) : "x"(condition), "x"(0.0));
  __asm__("vandpd %2, %1, %0" : "=x"(result) : "x"(mask), "x"(value));
  return result;
#else
  return condition ? value : 0;
#endif
}
"""


def without_repeats(function: ca.Function) -> ca.Function:
    """Returns the function with its common subexpressions eliminated."""
    arguments = function.sx_in()
    return ca.Function(function.name(), arguments, function.call(arguments), {"cse": True})


def without_branches(source: str) -> str:
    """Returns CasADi's C text with no tests for null, and with masks in the place of choices."""
    return _CHOICE_BY_MASK + _CHOICE.sub(r"if_else_zero(\1,\2)", _NULL_TEST.sub(r"\1", source))
