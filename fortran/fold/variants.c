/* Which builds of fold_kernel.f90 this processor can run. Fortran has no way to ask. */
#include <stdint.h>

void fold_value_generic(void), fold_adjoint_generic(void);
void fold_value_avx2(void), fold_adjoint_avx2(void);
void fold_value_avx512(void), fold_adjoint_avx512(void);

/* The entry points (value, adjoint) of the generic, AVX2 and AVX-512 builds. Those that cannot run stay as they are. */
void fold_variants(intptr_t address[3][2]) {
    address[0][0] = (intptr_t)fold_value_generic;
    address[0][1] = (intptr_t)fold_adjoint_generic;
#ifdef X86_VARIANTS
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return;
    address[1][0] = (intptr_t)fold_value_avx2;
    address[1][1] = (intptr_t)fold_adjoint_avx2;
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512vl")) return;
    address[2][0] = (intptr_t)fold_value_avx512;
    address[2][1] = (intptr_t)fold_adjoint_avx512;
#endif
}
