// Four bits of an eigenphase of 0.3 turns. That phase is no multiple of pi/2^k, so the
// controlled powers need synthesis, while the inverse Fourier transform is native.
OPENQASM 3.0;
include "stdgates.inc";

const int n = 4;
gate unknown a { p(2 * pi * 0.3) a; }

qubit[n] count;
qubit eigenstate;
bit[n] result;

x eigenstate;
h count;
for int i in [0:n - 1] {
    ctrl @ pow(2 ** (n - 1 - i)) @ unknown count[i], eigenstate;
}
for int i in [0:n - 1] {
    for int j in [0:i - 1] {
        cp(-pi / 2 ** (i - j)) count[j], count[i];
    }
    h count[i];
}
result = measure count;
