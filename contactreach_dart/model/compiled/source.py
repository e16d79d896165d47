"""The C source of the program that runs a tape of instructions over blocks of samples.

Each case does what CasADi's interpreter does, with the same roundings, so that results agree to the last bit.
That is why no product is fused with a sum, and why most functions come from the C library, one sample at a time.
"""

from __future__ import annotations

import re

import casadi as ca
import numpy as np

from .sines import sines_source

FLAGS = ("-std=gnu11", "-O2", "-fPIC", "-shared", "-ffp-contract=off", "-fno-math-errno", "-pipe")
LANES = 8  # samples in the widest vector; a block holds a multiple of them
MOST_LANES = 128  # in a block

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
    **{name: f"{name.lower()}(x)" for name in ("SQRT", "TAN", "ASIN", "ACOS", "ATAN", "TANH")},
    **{name: f"{name.lower()}(x)" for name in ("EXP", "LOG", "FLOOR", "CEIL")},
}
OPERATIONS = {name: getattr(ca, f"OP_{name}") for name in (*ON_VECTORS, *ON_NUMBERS, "SIN", "COS")}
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

SINES

/* Drop repeated instructions and share out the slots again. Returns the new length, and the slots through their
   pointer. The scratch holds 7 * length + *slots zeros. */
int64_t shorten(instruction *tape, int64_t length, int64_t *slots, int32_t *scratch) {
    int32_t *table = scratch, *last_use = table + 4 * length, *unused = last_use + length;
    int32_t *slot_of = unused + length, *held = slot_of + length, kept = 0, spare = 0, needed = 0;
    for (int64_t index = 0; index < length; index++) {  /* a value is named by the instruction that makes it */
        instruction now = tape[index];
        const int reads = now.code != INPUT && now.code != CONST, writes = now.code != OUTPUT;
        if (reads) now.first = held[now.first];
        if (reads && writes) now.second = held[now.second];
        if (writes) {
            const uint64_t mix = 0x9E3779B97F4A7C15, hash = ((now.code * mix + now.first) * mix + now.second) * mix;
            uint64_t place = (hash >> 32) % (4 * length);
            for (; table[place]; place = (place + 1) % (4 * length)) {
                const instruction old = tape[table[place] - 1];
                if (old.code == now.code && old.first == now.first && old.second == now.second) break;
            }
            if (!table[place]) table[place] = kept + 1;
            if ((held[now.to] = table[place] - 1) != kept) continue;
        }
        if (reads) last_use[now.first] = last_use[writes ? now.second : now.first] = kept;
        tape[kept++] = now;
    }
    for (int32_t index = 0; index < kept; index++) {
        instruction *now = tape + index;
        const int writes = now->code != OUTPUT;
        if (now->code != INPUT && now->code != CONST) {
            const int32_t first = now->first, second = writes ? now->second : first;
            if (last_use[first] == index) unused[spare++] = slot_of[first];
            if (last_use[second] == index && second != first) unused[spare++] = slot_of[second];
            now->first = slot_of[first];
            if (writes) now->second = slot_of[second];
        }
        if (writes) now->to = slot_of[index] = spare ? unused[--spare] : needed++;
    }
    *slots = needed;
    return kept;
}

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
            case SIN: case COS: sines(SLOT(now.to), SLOT(now.first), count, now.code == COS); break;
CASES
            }
        }
    }
}
"""


def generate() -> str:
    """The source, for the CasADi that is installed."""
    names = [f"#define {name} {getattr(ca, f'OP_{name}')}" for name in ("INPUT", "OUTPUT", "CONST", "SIN", "COS")]
    cases = [f"case {OPERATIONS[name]}: EACH(vector, WIDTH, {formula})" for name, formula in ON_VECTORS.items()]
    cases += [f"case {OPERATIONS[name]}: EACH(double, 1, {formula})" for name, formula in ON_NUMBERS.items()]
    program = _PROGRAM.replace("CASES", "\n".join(cases)).replace("SINES", sines_source())
    return "\n".join([*names, f"#define MOST_LANES {MOST_LANES}", _tie("FMIN"), _tie("FMAX"), program])


def _tie(name: str) -> str:
    """The macro for the lesser or greater of two equal numbers. C leaves open which of 0 and -0 that is."""
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    pick = ca.Function("pick", [x, y], [ca.SX.binary(OPERATIONS[name], x, y)])
    cases = {"((bits) x & ~(bits) y)": (-0.0, 0.0), "(~(bits) x & (bits) y)": (0.0, -0.0)}
    negative = [term for term, zeros in cases.items() if np.signbit(float(pick(*zeros)))]
    return f"#define {name}_TIE ({' | '.join(['((bits) x & (bits) y)', *negative])})"
