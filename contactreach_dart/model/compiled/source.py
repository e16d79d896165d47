"""The C source of the program that runs a tape of instructions over blocks of samples.

Each case does what CasADi's interpreter does, with the same roundings, so that results agree to the last bit.
That is why sines and the like come from the C library one at a time, and why no product is fused with a sum.
"""

from __future__ import annotations

import re

import casadi as ca
import numpy as np

FLAGS = ("-std=gnu11", "-O2", "-fPIC", "-shared", "-ffp-contract=off", "-fno-math-errno", "-pipe")
LANES = 8  # samples in the widest vector; a block holds a multiple of them

# In terms of the operands x and y. A comparison of vectors gives a mask.
ON_VECTORS = {
    "ADD": "x + y",
    "SUB": "x - y",
    "MUL": "x * y",
    "DIV": "x / y",
    "NEG": "-x",
    "SQ": "x * x",
    "TWICE": "2.0 * x",
    "INV": "1.0 / x",
    "FABS": "WHERE(~(bits) -zero, x)",
    "LT": "WHERE(x < y, one)",
    "LE": "WHERE(x <= y, one)",
    "EQ": "WHERE(x == y, one)",
    "NE": "WHERE(x != y, one)",
    "NOT": "WHERE(x == zero, one)",
    "AND": "WHERE((x != zero) & (y != zero), one)",
    "OR": "WHERE((x != zero) | (y != zero), one)",
    "IF_ELSE_ZERO": "WHERE(x != zero, y)",
    "FMIN": "PICK(x == y, FMIN_TIE, PICK((x < y) | (y != y), x, y))",
    "FMAX": "PICK(x == y, FMAX_TIE, PICK((x > y) | (y != y), x, y))",
}
ON_NUMBERS = {
    "SIGN": "x < 0 ? -1 : x > 0 ? 1 : x",
    "CONSTPOW": "pow(x, y)",
    **{name: f"{name.lower()}(x, y)" for name in ("POW", "ATAN2", "FMOD", "COPYSIGN", "HYPOT")},
    **{name: f"{name.lower()}(x)" for name in ("SQRT", "SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN", "TANH")},
    **{name: f"{name.lower()}(x)" for name in ("EXP", "LOG", "FLOOR", "CEIL")},
}
OPERATIONS = {name: getattr(ca, f"OP_{name}") for name in (*ON_VECTORS, *ON_NUMBERS)}
BINARY = {name for name, formula in (ON_VECTORS | ON_NUMBERS).items() if re.search(r"\by\b", formula)}

_PROGRAM = """
#include <math.h>
#include <stdint.h>

#if defined(__AVX512F__)
#define WIDTH 8
#elif defined(__AVX__)
#define WIDTH 4
#else
#define WIDTH 2
#endif
typedef double vector __attribute__((vector_size(8 * WIDTH), may_alias));
typedef int64_t bits __attribute__((vector_size(8 * WIDTH)));
typedef struct { int32_t code, to, first, second; } instruction;

#define WHERE(mask, value) (vector) ((bits) (mask) & (bits) (value))
#define PICK(mask, yes, no) (vector) (((bits) (mask) & (bits) (yes)) | (~(bits) (mask) & (bits) (no)))
#define SLOT(index) (work + (int64_t) (index) * lanes)
#define EACH(type, step, formula) { \\
    double *to = SLOT(now.to), *first = SLOT(now.first), *second = SLOT(now.second); \\
    for (int64_t lane = 0; lane < count; lane += step) { \\
        type x = *(type *) (first + lane), y = *(type *) (second + lane); \\
        *(type *) (to + lane) = formula; \\
    } \\
} break;

/* Rows begin to end. Input and output k of a row start at arrays[k] + row * strides[k]. */
void run(const instruction *tape, int64_t length, double *const *arrays, const int64_t *strides,
         int64_t begin, int64_t end, double *work, int64_t lanes) {
    const vector zero = {0}, one = zero + 1.0;
    for (int64_t row = begin; row < end; row += lanes) {
        const int64_t count = end - row < lanes ? end - row : lanes;
        for (int64_t index = 0; index < length; index++) {
            const instruction now = tape[index];
            switch (now.code) {
            case INPUT: {
                const int64_t stride = strides[now.first];
                const double *from = arrays[now.first] + row * stride + now.second;
                double *to = SLOT(now.to);
                for (int64_t lane = 0; lane < count; lane++) to[lane] = from[lane * stride];
                for (int64_t lane = count; lane % WIDTH; lane++) to[lane] = *from;
            } break;
            case OUTPUT: {
                const int64_t stride = strides[now.to];
                const double *from = SLOT(now.first);
                double *to = arrays[now.to] + row * stride + now.second;
                for (int64_t lane = 0; lane < count; lane++) to[lane * stride] = from[lane];
            } break;
            case CONST: {
                int64_t number;
                __builtin_memcpy(&number, &tape[index].first, sizeof number);
                const vector value = (vector) ((bits) zero + number);
                double *to = SLOT(now.to);
                for (int64_t lane = 0; lane < count; lane += WIDTH) *(vector *) (to + lane) = value;
            } break;
CASES
            }
        }
    }
}
"""


def generate() -> str:
    """The source, for the CasADi that is installed."""
    names = [f"#define {name} {getattr(ca, f'OP_{name}')}" for name in ("INPUT", "OUTPUT", "CONST")]
    cases = [f"case {OPERATIONS[name]}: EACH(vector, WIDTH, {formula})" for name, formula in ON_VECTORS.items()]
    cases += [f"case {OPERATIONS[name]}: EACH(double, 1, {formula})" for name, formula in ON_NUMBERS.items()]
    return "\n".join([*names, _tie("FMIN"), _tie("FMAX"), _PROGRAM.replace("CASES", "\n".join(cases))])


def _tie(name: str) -> str:
    """The macro for the lesser or greater of two equal numbers. C leaves open which of 0 and -0 that is."""
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    pick = ca.Function("pick", [x, y], [ca.SX.binary(OPERATIONS[name], x, y)])
    cases = {"((bits) x & ~(bits) y)": (-0.0, 0.0), "(~(bits) x & (bits) y)": (0.0, -0.0)}
    negative = [term for term, zeros in cases.items() if np.signbit(float(pick(*zeros)))]
    return f"#define {name}_TIE ({' | '.join(['((bits) x & (bits) y)', *negative])})"
