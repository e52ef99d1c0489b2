// The words that cdefer tells apart, in ISO C, GNU C, MSVC and its own dialect.
import { words, WordSet } from "./word-set";

/** The words that start a deferred statement. Only `_Defer` is reserved: see grammar/dialect.ts. */
export const DEFER_WORDS = words("defer _Defer defer_return defer_function");

/** A function in which none of these can appear is copied unread. */
export const DIALECT_WORDS = words("defer _Defer defer_return defer_function using");

export const JUMPS = words("return goto break continue");

export const STATEMENT_KEYWORDS = words("return goto break continue if else for while do switch case default");

export const ASM = words("asm __asm __asm__");

export const TAGS = words("struct union enum");

export const TYPE_KEYWORDS = words(`
  void char short int long float double signed unsigned _Bool bool _Complex complex _Imaginary __complex__ __signed
  __signed__ __int128 __int8 __int16 __int32 __int64 _Float16 _Float32 _Float64 _Float128 _Float32x _Float64x
  __float128 __fp16 __bf16 _Decimal32 _Decimal64 _Decimal128 __auto_type`);

export const TYPEOF = words("typeof __typeof __typeof__ typeof_unqual __typeof_unqual__");

/** Type specifiers that take an operand in parentheses. `_Atomic` does so only when `(` follows. */
export const TYPE_OPERATORS = words(`${[...TYPEOF].join(" ")} _BitInt _Atomic`);

export const QUALIFIERS = words(`
  const __const __const__ volatile __volatile __volatile__ restrict __restrict __restrict__ _Atomic
  _Nonnull _Nullable _Null_unspecified`);

/** Storage classes, function specifiers and calling conventions: they describe a declaration, not its type. */
export const STORAGE = words(`
  static extern auto register typedef constexpr inline __inline __inline__ __forceinline _Noreturn noreturn
  _Thread_local thread_local __thread __extension__ __cdecl __stdcall __fastcall __vectorcall __thiscall _cdecl
  _stdcall WINAPI WINAPIV APIENTRY CALLBACK`);

/** Each is followed by an operand in parentheses. */
export const ATTRIBUTES = words("__attribute__ __attribute __declspec _Alignas alignas _Pragma __pragma");

export const OPERATOR_KEYWORDS = words("sizeof _Alignof alignof __alignof__ _Generic _Static_assert static_assert");

/** Library functions and built-ins that never return. */
export const NO_RETURN = words(`
  abort exit _Exit _exit quick_exit longjmp _longjmp siglongjmp thrd_exit pthread_exit __builtin_unreachable
  __builtin_trap __builtin_abort`);

export const SETJMP = words("setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp vfork getcontext");

/** A stream notes which of these it holds, which spares the later stages a search for each. */
export const RARE_WORDS = new WordSet([
  ...NO_RETURN,
  ...SETJMP,
  ...DIALECT_WORDS,
  ...words("use typedef _Pragma __pragma main __label__ struct union enum"),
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

/** Whether a word is spelled as macros usually are. */
export function isUpperCase(word: string): boolean {
  return word.length > 1 && word === word.toUpperCase();
}
