// What cdefer knows of the C and POSIX libraries without reading their headers.
import { words } from "../../grammar/word-set";

/** Without `.h`. Left out on purpose: <sys/queue.h> and <pthread.h>, whose macros are loops and open blocks. */
const QUIET_HEADERS = words(`
  assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic
  stdbit stdbool stdckdint stdcountof stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar
  wctype alloca dirent dlfcn endian err fcntl features fnmatch getopt glob grp iconv langinfo libgen malloc memory netdb
  poll pwd regex sched semaphore spawn strings syslog termios unistd utime arpa/inet net/if netinet/in netinet/tcp
  sys/cdefs sys/epoll sys/file sys/ioctl sys/mman sys/mount sys/param sys/resource sys/select sys/socket sys/stat
  sys/statvfs sys/time sys/times sys/types sys/uio sys/un sys/utsname sys/wait
  cpuid omp unwind arm_neon arm_acle windows io direct process`);

/** Whether a system header is known to hide no jump, loop or block in a macro. */
export function isQuietHeader(name: string): boolean {
  return name.startsWith("bits/") || name.endsWith("intrin.h") || QUIET_HEADERS.has(name.slice(0, -2));
}

/** Lower-case names that those headers may define as macros. Their expansion shows when they are stringified. */
export const LIBRARY_MACROS = words(`
  errno stdin stdout stderr bool true false assert offsetof va_arg setjmp isalpha isdigit isalnum isspace isupper
  islower isprint ispunct isxdigit iscntrl isgraph isblank tolower toupper isnan isinf isfinite signbit alloca
  htons htonl ntohs ntohl st_atime st_mtime st_ctime and or not`);

/** Names from those headers that are often a statement of their own, and so are no macros from a missing header. */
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

export const LIBRARY_CONSTANTS = words("BUFSIZ FILENAME_MAX PATH_MAX NAME_MAX CHAR_BIT L_tmpnam INET6_ADDRSTRLEN");

export const LIBRARY_ARRAY_TYPES = words("va_list jmp_buf sigjmp_buf __builtin_va_list");

export function isLibraryType(name: string): boolean {
  return name.endsWith("_t") || name === "FILE" || name === "DIR" || LIBRARY_ARRAY_TYPES.has(name);
}
