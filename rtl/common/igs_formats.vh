// Word length and binary point of every number in the core, for each real part.
// A test holds this table, model/igs/formats.py and docs/formats.md together.
`ifndef IGS_FORMATS_VH
`define IGS_FORMATS_VH

`define IGS_H_BITS 15
`define IGS_H_FRAC 10
`define IGS_Y_BITS 15
`define IGS_Y_FRAC 8
`define IGS_N0_BITS 15
`define IGS_N0_FRAC 14
`define IGS_YMF_BITS 15
`define IGS_YMF_FRAC 11
`define IGS_W_BITS 15
`define IGS_W_FRAC 12
`define IGS_PACKED_BITS 8
`define IGS_PACKED_FRAC 7
`define IGS_D_BITS 17
`define IGS_D_FRAC 14
`define IGS_MANTISSA_BITS 15
`define IGS_MANTISSA_FRAC 15
`define IGS_RECIP_BITS 24
`define IGS_RECIP_FRAC 17
`define IGS_COEF_BITS 15
`define IGS_COEF_FRAC 11
`define IGS_S_BITS 15
`define IGS_S_FRAC 10
`define IGS_LIMIT_BITS 18
`define IGS_LIMIT_FRAC 20
`define IGS_SYMBOL_BITS 12
`define IGS_SYMBOL_FRAC 10
`define IGS_MU_BITS 12
`define IGS_MU_FRAC 12
`define IGS_INV_N0_BITS 24
`define IGS_INV_N0_FRAC 10
`define IGS_RHO_BITS 24
`define IGS_RHO_FRAC 10
`define IGS_UNIT_BITS 16
`define IGS_UNIT_FRAC 16
`define IGS_STEP_BITS 13
`define IGS_STEP_FRAC 13
`define IGS_GAIN_BITS 24
`define IGS_GAIN_FRAC 8
`define IGS_FINE_N0_BITS 24
`define IGS_FINE_N0_FRAC 22
`define IGS_FINE_W_BITS 39
`define IGS_FINE_W_FRAC 28
`define IGS_FINE_YMF_BITS 39
`define IGS_FINE_YMF_FRAC 26
`define IGS_PIVOT_BITS 28
`define IGS_PIVOT_FRAC 27
`define IGS_ROOT_BITS 17
`define IGS_ROOT_FRAC 16
`define IGS_R_BITS 24
`define IGS_R_FRAC 23
`define IGS_U_BITS 24
`define IGS_U_FRAC 16
`define IGS_FACTOR_BITS 18
`define IGS_FACTOR_FRAC 17
`define IGS_X_BITS 24
`define IGS_X_FRAC 18
`define IGS_T_BITS 17
`define IGS_T_FRAC 12
`define IGS_NORM_BITS 24
`define IGS_NORM_FRAC 11
`define IGS_MSE_BITS 27
`define IGS_MSE_FRAC 27
`define IGS_INV_MSE_BITS 36
`define IGS_INV_MSE_FRAC 14
`define IGS_INV_MU_BITS 24
`define IGS_INV_MU_FRAC 14
`define IGS_EQUALIZED_BITS 16
`define IGS_EQUALIZED_FRAC 12
`define IGS_SINR_BITS 32
`define IGS_SINR_FRAC 10

`define IGS_TABLE_ADDR_BITS 10
`define IGS_LIMIT_FLOOR 8
`define IGS_ROOT_ADDR_BITS 9
`define IGS_ROOT_TABLE_FRAC 19
`define IGS_PIVOT_FLOOR_EXPONENT 14
`define IGS_SINGULAR_EXPONENT 11
`define IGS_LEAST_MU_BITS 6

`endif
