// Words that compilers and their own headers put in declarations. They mean this only where the program has no
// definition for them.
import { words } from "./word-set";

/** They describe the function or object that is declared, and are no part of a result's type. */
export const VENDOR_SPECIFIERS = words(`
  WINAPI WINAPIV APIENTRY APIPRIVATE CALLBACK PASCAL CDECL NTAPI FASTCALL WSAAPI EFIAPI STDMETHODCALLTYPE
  STDMETHODVCALLTYPE STDAPICALLTYPE STDAPIVCALLTYPE EXTERN_C FORCEINLINE CFORCEINLINE DECLSPEC_NORETURN
  DECLSPEC_NOINLINE DECLSPEC_NOTHROW DECLSPEC_IMPORT DECLSPEC_EXPORT DECLSPEC_ALLOCATOR DECLSPEC_DEPRECATED WINBASEAPI
  NTSYSAPI NTKERNELAPI __CRTDECL _inline _fastcall
  _Use_decl_annotations_ _Check_return_ _Must_inspect_result_ _Ret_maybenull_ _Ret_notnull_ _Ret_null_ _Ret_z_
  _Ret_maybenull_z_ _Ret_valid_ _Null_terminated_ _Post_equals_last_error_ _Analysis_noreturn_ _IRQL_requires_same_
  _IRQL_saves_ _IRQL_restores_ _In_ _In_opt_ _In_z_ _In_opt_z_ _Out_ _Out_opt_ _Inout_ _Inout_opt_ _Outptr_ _Outptr_opt_
  _Reserved_
  PROGMEM EEMEM __reentrant __naked __critical __banked __nonbanked __task __monitor __ramfunc __root __no_init __weak
  __irq __interrupt __fastcall__ __cdecl__`);

/** The same, with an operand in parentheses. */
export const VENDOR_ATTRIBUTES = words(`
  _Success_ _When_ _At_ _Ret_range_ _Ret_writes_ _Ret_writes_z_ _Ret_writes_bytes_ _Ret_writes_maybenull_
  _Ret_writes_bytes_maybenull_ _Post_writable_byte_size_ _Post_satisfies_ _Pre_satisfies_ _Function_class_
  _Dispatch_type_ _IRQL_requires_ _IRQL_requires_max_ _IRQL_requires_min_ _IRQL_raises_ _Acquires_lock_ _Releases_lock_
  _Requires_lock_held_ _Requires_lock_not_held_ _Acquires_exclusive_lock_ _Releases_exclusive_lock_ _In_reads_
  _In_reads_opt_ _In_reads_bytes_ _Out_writes_ _Out_writes_opt_ _Out_writes_bytes_ _Inout_updates_ DECLSPEC_ALIGN
  __interrupt __using __at`);

/** Qualifiers that say where an object lives. A pointer to it has to keep them. */
export const ADDRESS_SPACES = words(`
  __seg_fs __seg_gs __flash __flash1 __flash2 __flash3 __flash4 __flash5 __flashx __memx __eeprom
  __code __data __idata __pdata __xdata __near __far __huge`);
