"""The C source of vectorised sines and cosines that equal the C library's to the last bit.

The GNU library's are within 0.55 units in the last place (see its ``s_sin.c``). So where the true value is within
0.45 of a floating-point number, that number is the library's answer. The true value is found to a thousandth of a
unit, as a sum of two doubles; the one sample in eight that this leaves in doubt goes to the library after all.
Other libraries, and processors with no fused multiply-add, compute every sample singly.
"""

from __future__ import annotations

import math
from fractions import Fraction

TERMS = 10  # of the series in the squared angle; the next is below 1e-20 on an eighth of a turn

_SOURCE = """
#if defined(__GLIBC__) && __GLIBC__ * 1000 + __GLIBC_MINOR__ >= 2028 && defined(__FMA__) && WIDTH > 2
#if WIDTH == 8
#define FUSED(a, b, c) __builtin_ia32_vfmaddpd512_mask(a, b, c, -1, 4)
#else
#define FUSED(a, b, c) __builtin_ia32_vfmaddpd256(a, b, c)
#endif
#define SURE 0.44            /* units in the last place */
#define ROUNDER 0x1.8p52     /* adding it leaves the nearest whole number in the lowest bits */
#define QUARTER_TURN 0x1.921fb54442d18p0
#define QUARTER_TURN_REST 0x1.1a62633145c07p-54
#define LARGEST_ANGLE 1e4    /* beyond it, or nearer to a quarter turn than SMALLEST_REST, reducing loses digits */
#define SMALLEST_REST 1e-6
static const double series[TERMS][2][2] = {SERIES};  /* of sin(r) / r and of cos(r), each as a sum of two */
#define TERM(power, part) PICK(cosine, zero + series[power][1][part], zero + series[power][0][part])

static void sines(double *to, const double *from, int64_t count, int64_t quarter_turns) {
    const vector zero = {0}, one = zero + 1.0;
    int32_t doubtful[MOST_LANES], doubts = 0;
    for (int64_t lane = 0; lane < count; lane += WIDTH) {
        const vector x = *(const vector *) (from + lane), shifted = x * (1 / QUARTER_TURN) + ROUNDER;
        const vector turns = shifted - ROUNDER, rough = FUSED(-turns, zero + QUARTER_TURN, x);
        const vector r = rough - turns * QUARTER_TURN_REST, r_low = (rough - r) - turns * QUARTER_TURN_REST;
        const bits quadrant = (bits) shifted + quarter_turns, cosine = -(quadrant & 1);
        const vector square = r * r, square_low = FUSED(r, r, -square) + 2.0 * r * r_low;
        vector high = zero, low = zero;
        #pragma GCC unroll 8
        for (int power = TERMS - 1; power > 2; power--) high = FUSED(high, square, TERM(power, 0));
        #pragma GCC unroll 3
        for (int power = 2; power >= 0; power--) {
            const vector term = TERM(power, 0), product = high * square;
            low = FUSED(low, square, FUSED(high, square_low, FUSED(high, square, -product))) + TERM(power, 1);
            high = term + product;
            low += (term - high) + product;
        }
        const vector factor = PICK(cosine, one, r), product = high * factor;
        low = FUSED(low, factor, FUSED(high, WHERE(~cosine, r_low), FUSED(high, factor, -product)));
        const vector y = product + low, error = (product - y) + low;
        const bits sure = (y + error * (0.5 / SURE) == y) & (x * x < LARGEST_ANGLE * LARGEST_ANGLE)
                          & (square > SMALLEST_REST * SMALLEST_REST);
        *(vector *) (to + lane) = PICK(sure, PICK(-(quadrant >> 1 & 1), -y, y), x);
        #pragma GCC unroll 8
        for (int part = 0; part < WIDTH; part++) doubtful[doubts] = lane + part, doubts += 1 + sure[part];
    }
    for (double *x; doubts--;) x = to + doubtful[doubts], *x = quarter_turns ? cos(*x) : sin(*x);
}
#else
static void sines(double *to, const double *from, int64_t count, int64_t quarter_turns) {
    for (int64_t lane = 0; lane < count; lane++) to[lane] = quarter_turns ? cos(from[lane]) : sin(from[lane]);
}
#endif
"""


def sines_source() -> str:
    """Defines ``sines``, which gives cosines if ``quarter_turns`` is 1. ``to`` may be ``from``."""
    rows = [[Fraction((-1) ** power, math.factorial(2 * power + odd)) for odd in (1, 0)] for power in range(TERMS)]
    table = [[[float(term), float(term - Fraction(float(term)))] for term in row] for row in rows]
    return _SOURCE.replace("{SERIES}", str(table).replace("[", "{").replace("]", "}")).replace("TERMS", str(TERMS))
