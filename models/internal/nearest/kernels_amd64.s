//go:build !noasm

#include "textflag.h"

// Registers common to the kernels:
//   SI  the current prototypes, in dimension 0    R8  bytes between dimensions
//   DI  x                                         R9  dimensions
//   CX  prototypes left                           AX, BX  cursors over the dimensions
#define SETUP \
	MOVQ values+0(FP), SI; \
	MOVQ stride+8(FP), CX; \
	MOVQ x+16(FP), DI;     \
	MOVQ dims+24(FP), R9;  \
	LEAQ (CX*4), R8

// FIRST sets sum to (Y4 - eight prototypes)², and NEXT adds that to it.
#define FIRST(offset, sum) \
	VSUBPS offset(SI), Y4, sum; \
	VMULPS sum, sum, sum

#define NEXT(offset, sum) \
	VSUBPS offset(AX), Y4, Y5; \
	VMULPS Y5, Y5, Y5;         \
	VADDPS Y5, sum, sum

// SUM32 leaves the squared distances of 32 prototypes in Y0-Y3.
#define SUM32(loop, done) \
	VBROADCASTSS (DI), Y4;       \
	FIRST(0, Y0);                \
	FIRST(32, Y1);               \
	FIRST(64, Y2);               \
	FIRST(96, Y3);               \
	MOVQ SI, AX;                 \
	MOVQ $1, BX;                 \
	CMPQ BX, R9;                 \
	JGE  done;                   \
loop:                            \
	ADDQ R8, AX;                 \
	VBROADCASTSS (DI)(BX*4), Y4; \
	NEXT(0, Y0);                 \
	NEXT(32, Y1);                \
	NEXT(64, Y2);                \
	NEXT(96, Y3);                \
	INCQ BX;                     \
	CMPQ BX, R9;                 \
	JLT  loop;                   \
done:                            \
	ADDQ $128, SI;               \
	SUBQ $32, CX

// SUM8 leaves the squared distances of 8 prototypes in Y0.
#define SUM8(loop) \
	VXORPS Y0, Y0, Y0;           \
	MOVQ SI, AX;                 \
	XORQ BX, BX;                 \
loop:                            \
	VBROADCASTSS (DI)(BX*4), Y4; \
	NEXT(0, Y0);                 \
	ADDQ R8, AX;                 \
	INCQ BX;                     \
	CMPQ BX, R9;                 \
	JLT  loop;                   \
	ADDQ $32, SI;                \
	SUBQ $8, CX

// KEEP updates each lane's least distance (Y8) and its index (Y9), then moves
// the indexes (Y10) on by Y11. Floats that are not negative order as integers
// do, and indexes only grow, so a maximum does the work of a blend.
#define KEEP(sum) \
	VPCMPGTD sum, Y8, Y6; \
	VPMINSD  sum, Y8, Y8; \
	VPAND    Y10, Y6, Y6; \
	VPMAXSD  Y6, Y9, Y9;  \
	VPADDD   Y11, Y10, Y10

// LEAST fills every lane of v with the least of them, as unsigned integers.
#define LEAST(v) \
	VPERM2I128 $1, v, v, Y6; \
	VPMINUD    Y6, v, v;     \
	VPSHUFD    $0x4e, v, Y6; \
	VPMINUD    Y6, v, v;     \
	VPSHUFD    $0xb1, v, Y6; \
	VPMINUD    Y6, v, v

// The lane numbers 0 to 7 as bytes, the lane count, and +Inf.
DATA constants<>+0(SB)/8, $0x0706050403020100
DATA constants<>+8(SB)/4, $8
DATA constants<>+12(SB)/4, $0x7f800000
GLOBL constants<>(SB), RODATA|NOPTR, $16

// func searchAVX2(values *float32, stride int, x *float32, dims int) int
TEXT ·searchAVX2(SB), NOSPLIT, $0-40
	SETUP
	VPMOVZXBD    constants<>+0(SB), Y10
	VPBROADCASTD constants<>+8(SB), Y11
	VPBROADCASTD constants<>+12(SB), Y8
	VPXOR        Y9, Y9, Y9

wide:
	CMPQ CX, $32
	JLT  narrow
	SUM32(wideLoop, wideDone)
	KEEP(Y0)
	KEEP(Y1)
	KEEP(Y2)
	KEEP(Y3)
	JMP  wide

narrow:
	TESTQ CX, CX
	JZ    reduce
	SUM8(narrowLoop)
	KEEP(Y0)
	JMP   narrow

reduce:
	// Take the lowest index among the lanes that hold the least distance.
	VMOVDQA  Y8, Y7
	LEAST(Y7)
	VPCMPGTD Y7, Y8, Y7
	VPOR     Y7, Y9, Y9
	LEAST(Y9)
	VMOVD    X9, AX
	MOVQ     AX, ret+32(FP)
	VZEROUPPER
	RET

// func distancesAVX2(values *float32, stride int, x *float32, dims int, out *float32)
TEXT ·distancesAVX2(SB), NOSPLIT, $0-40
	SETUP
	MOVQ out+32(FP), DX

wide:
	CMPQ    CX, $32
	JLT     narrow
	SUM32(wideLoop, wideDone)
	VMOVUPS Y0, (DX)
	VMOVUPS Y1, 32(DX)
	VMOVUPS Y2, 64(DX)
	VMOVUPS Y3, 96(DX)
	ADDQ    $128, DX
	JMP     wide

narrow:
	TESTQ   CX, CX
	JZ      done
	SUM8(narrowLoop)
	VMOVUPS Y0, (DX)
	ADDQ    $32, DX
	JMP     narrow

done:
	VZEROUPPER
	RET

// func pullAVX2(values *float32, stride int, x *float32, dims int, rates *float32)
TEXT ·pullAVX2(SB), NOSPLIT, $0-40
	SETUP
	MOVQ rates+32(FP), DX

dimension:
	VBROADCASTSS (DI), Y4
	XORQ         BX, BX

prototypes:
	VMOVUPS (SI)(BX*4), Y0
	VSUBPS  Y0, Y4, Y1
	VMULPS  (DX)(BX*4), Y1, Y1
	VADDPS  Y1, Y0, Y0
	VMOVUPS Y0, (SI)(BX*4)
	ADDQ    $8, BX
	CMPQ    BX, CX
	JLT     prototypes
	ADDQ    R8, SI
	ADDQ    $4, DI
	DECQ    R9
	JNZ     dimension
	VZEROUPPER
	RET
