// What cdefer knows of the C and POSIX libraries without reading their headers.
import { words, WordSet } from "../../../grammar/word-set";

const ISO_HEADERS = words(`
  assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic
  stdbit stdbool stdckdint stdcountof stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar
  wctype`);

/**
 * Without `.h`, and in lower case, since Windows ignores it. Left out on purpose: <sys/queue.h> and <pthread.h>, whose
 * macros are loops and open blocks.
 */
const OTHER_UNREAD_HEADERS = words(`
  alloca dirent dlfcn endian err fcntl features fnmatch getopt glob grp iconv langinfo libgen malloc memory netdb
  poll pwd regex sched semaphore spawn strings syslog termios unistd utime arpa/inet net/if netinet/in netinet/tcp
  sys/cdefs sys/epoll sys/file sys/ioctl sys/mman sys/mount sys/param sys/resource sys/select sys/socket sys/stat
  sys/statvfs sys/time sys/times sys/types sys/uio sys/un sys/utsname sys/wait
  cpuid omp unwind arm_neon arm_acle windows io direct process
  aclapi basetsd bcrypt conio crtdbg dbghelp intsafe objbase psapi sddl shellapi shlobj shlwapi strsafe tchar tlhelp32 urlmon wincrypt
  winhttp winioctl winsock2 winternl ws2tcpip`);

/** Whether a system header is known to hide no jump, loop or block in a macro. */
export function isUnreadHeader(name: string): boolean {
  const stem = name.slice(0, -2).toLowerCase();
  return (
    name.startsWith("bits/") || name.endsWith("intrin.h") || ISO_HEADERS.has(stem) || OTHER_UNREAD_HEADERS.has(stem)
  );
}

/** The standard reserves these names, so no project is expected to have a header of its own under one. */
export function isIsoHeader(name: string): boolean {
  return ISO_HEADERS.has(name.slice(0, -2));
}

/** Lower-case names that those headers may define as macros. Their expansion shows when they are stringified. */
export const LIBRARY_MACROS = words(`
  errno stdin stdout stderr bool true false assert offsetof va_arg setjmp isalpha isdigit isalnum isspace isupper
  islower isprint ispunct isxdigit iscntrl isgraph isblank tolower toupper isnan isinf isfinite signbit alloca
  htons htonl ntohs ntohl st_atime st_mtime st_ctime and or not`);

/**
 * Functions and function-like macros of those headers that are common as statements. None jumps, or keeps a pointer.
 */
export const LIBRARY_CALLS = words(`
  assert static_assert va_start va_end va_copy free malloc calloc realloc abort exit _Exit _exit quick_exit atexit qsort
  srand system setenv unsetenv printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf dprintf scanf fscanf
  sscanf puts fputs putc fputc putchar getc fgetc getchar ungetc fgets fread fwrite fflush fclose fseek rewind clearerr
  perror remove rename setbuf setvbuf memcpy memmove memset strcpy strncpy strcat strncat strftime longjmp siglongjmp
  signal raise sigaction sigemptyset sigaddset sigprocmask kill time clock_gettime gettimeofday nanosleep sleep usleep
  setlocale mtx_init mtx_lock mtx_unlock mtx_destroy cnd_wait cnd_signal cnd_broadcast thrd_join thrd_exit close read
  write lseek unlink rmdir mkdir chdir fsync ftruncate dup2 pipe fcntl ioctl flock munmap closedir pclose dlclose
  waitpid shutdown setsockopt freeaddrinfo regfree globfree sem_wait sem_post syslog err errx warn warnx
  FD_ZERO FD_SET FD_CLR atomic_store atomic_init atomic_fetch_add atomic_fetch_sub`);

const LIBRARY_FUNCTIONS = words(`
  strlen strcmp strncmp strchr strrchr strstr strdup strndup strerror strtol strtoul strtoll strtoull strtod strspn
  strcspn strtok strcasecmp strncasecmp memcmp memchr atoi atol abs getenv rand bsearch fopen fdopen freopen ftell feof
  ferror fileno open stat fstat lstat access opendir readdir mmap fork getpid va_arg sqrt pow floor ceil fabs`);

export const LIBRARY_NO_RETURN = words("err errx verr verrx __assert_fail unreachable ExitProcess ExitThread");

export const LIBRARY_CONSTANTS = words(`
  BUFSIZ FILENAME_MAX PATH_MAX NAME_MAX L_tmpnam INET_ADDRSTRLEN INET6_ADDRSTRLEN NI_MAXHOST NI_MAXSERV MAX_PATH
  MB_LEN_MAX CHAR_BIT CHAR_MAX SCHAR_MAX UCHAR_MAX SHRT_MAX USHRT_MAX INT_MIN INT_MAX UINT_MAX LONG_MIN LONG_MAX ULONG_MAX
  SIZE_MAX UINT8_MAX UINT16_MAX UINT32_MAX UINT64_MAX INT32_MAX INT64_MAX EOF NULL nullptr EXIT_SUCCESS EXIT_FAILURE
  offsetof __builtin_offsetof __LINE__ __FILE__ __COUNTER__ __func__ __FUNCTION__ __PRETTY_FUNCTION__ __DATE__ __TIME__`);

export const LIBRARY_ARRAY_TYPES = words("va_list jmp_buf sigjmp_buf __builtin_va_list");

const WIDTHS = ["8", "16", "32", "64"].flatMap((bits) => [bits, `_least${bits}`, `_fast${bits}`]);

export const LIBRARY_SCALAR_TYPES = new WordSet([
  ...[...WIDTHS, "ptr", "max"].flatMap((width) => [`int${width}_t`, `uint${width}_t`]),
  ...words(`
    size_t ssize_t ptrdiff_t wchar_t wint_t char8_t char16_t char32_t time_t clock_t sig_atomic_t float_t double_t
    off_t off64_t pid_t uid_t gid_t id_t mode_t dev_t ino_t nlink_t key_t blksize_t blkcnt_t useconds_t suseconds_t
    socklen_t sa_family_t in_addr_t in_port_t nfds_t clockid_t __int128_t __uint128_t`),
]);

const OTHER_TYPES = words(`
  FILE DIR fpos_t div_t ldiv_t lldiv_t imaxdiv_t mbstate_t max_align_t nullptr_t fenv_t thrd_t mtx_t cnd_t tss_t once_flag
  atomic_flag atomic_bool atomic_int atomic_uint atomic_long atomic_size_t sigset_t siginfo_t fd_set sem_t regex_t
  regmatch_t glob_t iconv_t locale_t timer_t pthread_t pthread_attr_t pthread_mutex_t pthread_cond_t pthread_key_t`);

export function isLibraryType(name: string): boolean {
  return LIBRARY_SCALAR_TYPES.has(name) || LIBRARY_ARRAY_TYPES.has(name) || OTHER_TYPES.has(name);
}

/** A function, variable or constant of the library or the compiler. */
export function isLibraryValue(name: string): boolean {
  const isListed = [LIBRARY_CALLS, LIBRARY_FUNCTIONS, LIBRARY_MACROS, LIBRARY_CONSTANTS].some((set) => set.has(name));
  return (
    isListed || (/^__((builtin|atomic|sync|c11_atomic)_|(assume|noop|debugbreak)$)/.test(name) && !isLibraryType(name))
  );
}
