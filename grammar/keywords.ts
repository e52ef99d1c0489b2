// The words that cdefer tells apart, in ISO C, GNU C, MSVC and its own dialect.
import { words, WordSet } from "./word-set";

/** An attribute's name can also be written between double underscores. */
function spellings(names: string): WordSet {
  return new WordSet([...words(names)].flatMap((name) => [name, `__${name}__`]));
}

/** The words that start a deferred statement. Only `_Defer` is reserved: see src/parse/dialect.ts. */
export const DEFER_WORDS = words("defer _Defer defer_return defer_function defer_recover");

/** The forms of unwinding that are written as calls. */
export const UNWIND_CALLS = words("defer_panic defer_panicking defer_mark defer_unwind");

/** A function in which none of these can appear is copied unread. */
export const DIALECT_WORDS = words(`${[...DEFER_WORDS, ...UNWIND_CALLS].join(" ")} using`);

export const JUMPS = words("return goto break continue __leave");

export const STATEMENT_KEYWORDS = words(`
  ${[...JUMPS].join(" ")} if else for while do switch case default __try __except __finally`);

export const ASM = words("asm __asm __asm__ _asm");

export const TAGS = words("struct union enum");

export const TYPE_KEYWORDS = words(`
  void char short int long float double signed unsigned _Bool bool _Complex _Imaginary __complex__ __signed
  __signed__ __int128 __int8 __int16 __int32 __int64 _Float16 _Float32 _Float64 _Float128 _Float32x _Float64x
  __float128 __fp16 __bf16 _Decimal32 _Decimal64 _Decimal128 __auto_type __int24 __uint24 __bit __sbit`);

export const TYPEOF = words("typeof __typeof __typeof__ typeof_unqual __typeof_unqual__");

/** Type specifiers that take an operand in parentheses. `_Atomic` does so only when `(` follows. */
export const TYPE_OPERATORS = words(`${[...TYPEOF].join(" ")} _BitInt _Atomic`);

export const QUALIFIERS = words(`
  const __const __const__ volatile __volatile __volatile__ restrict __restrict __restrict__ _Atomic
  _Nonnull _Nullable _Null_unspecified __unaligned`);

export const CONST = words("const __const __const__");

/** Storage classes, function specifiers and calling conventions: they describe a declaration, not its type. */
export const STORAGE = words(`
  static extern auto register typedef constexpr inline __inline __inline__ __forceinline _Noreturn noreturn
  _Thread_local thread_local __thread __extension__ __cdecl __stdcall __fastcall __vectorcall __thiscall _cdecl
  _stdcall __regcall __pascal __private_extern__`);

/** Keywords of later standards, or macros of their headers, that an older program may use as names. */
export const UNRESERVED = words(
  "bool constexpr noreturn thread_local alignas typeof typeof_unqual asm inline restrict",
);

export const PRAGMA_OPERATORS = words("_Pragma __pragma");

/** Each is followed by an operand in parentheses. */
export const ATTRIBUTES = words("__attribute__ __attribute __declspec _Alignas alignas _Pragma __pragma");

/** The attributes that make a different type where they stand among a declaration's specifiers. */
export const TYPE_ATTRIBUTES = spellings(`
  vector_size ext_vector_type neon_vector_type neon_polyvector_type matrix_type arm_sve_vector_bits
  riscv_rvv_vector_bits address_space mode noderef`);

export const CLEANUP = spellings("cleanup");

export const FALLTHROUGH = spellings("fallthrough");

export const MUST_TAIL = spellings("musttail");

export const NO_RETURN_MARKS = spellings("noreturn _Noreturn");

export const OPERATOR_KEYWORDS = words("sizeof _Alignof alignof __alignof__ _Generic _Static_assert static_assert");

/** Library functions and built-ins that never return. */
export const NO_RETURN = words(`
  abort exit _Exit _exit quick_exit longjmp _longjmp siglongjmp thrd_exit pthread_exit __builtin_unreachable
  __builtin_trap __builtin_abort defer_panic`);

export const LONGJMP = words("longjmp _longjmp siglongjmp __builtin_longjmp");

export const SETJMP = words("setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp vfork getcontext");

/** A stream notes which of these it holds, which spares the later stages a search for each. */
export const RARE_WORDS = new WordSet([
  ...NO_RETURN,
  ...SETJMP,
  ...LONGJMP,
  ...DIALECT_WORDS,
  ...words("use _Pragma __pragma main __label__ struct union enum __asm _asm musttail __musttail__"),
]);

const KEYWORDS = new WordSet(
  [
    STATEMENT_KEYWORDS,
    ASM,
    TAGS,
    TYPE_KEYWORDS,
    TYPE_OPERATORS,
    QUALIFIERS,
    STORAGE,
    ATTRIBUTES,
    OPERATOR_KEYWORDS,
  ].flatMap((set) => [...set]),
);

export function isKeyword(word: string): boolean {
  return KEYWORDS.has(word);
}
