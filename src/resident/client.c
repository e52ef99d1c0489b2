/* The launcher: `cdefer cc` without the start of Node. It knows nothing of C or of compilers. It hands its command to
   a resident process, runs what that one asks for as its own children, and then carries out the plan that it gets.
   Until it has the whole plan, nothing that a user sees has happened, so whatever goes wrong, it becomes `cdefer cc`.

   protocol.ts describes the messages. install.ts compiles this file, and defines NODE_PATH and DIST_PATH. */
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

#define PROTOCOL "1"
#define MOST_RESIDENTS 8
/* How long a resident process may take to start, or go without a sign of life, before it is killed. */
#define PATIENCE_SECONDS 4

extern char **environ;

struct message {
    char type;
    char *data;
    uint32_t length;
};

static const int forwarded[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
enum { FORWARDED = sizeof forwarded / sizeof *forwarded };

static char **arguments;
static int argument_count;
static int resident = -1;
static struct sockaddr_un address;
/* The lock file, and in it the byte that the chosen resident process holds while it lives. */
static int locks;
static off_t life;
/* The process that held it when the wait for an answer began. */
static pid_t awaited;
static int is_input_saved;
static char *scratch;
static volatile pid_t child;
static volatile sig_atomic_t received;

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place) {
    (void)status, (void)type, (void)place;
    remove(path);
    return 0;
}

static void remove_scratch(void) {
    if (scratch) nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void rewind_input(void) {
    if (is_input_saved) lseek(0, 0, SEEK_SET);
}

/* Node may have moved since this file was compiled. */
static void exec_node(char **argv) {
    execv(argv[0] = NODE_PATH, argv);
    execvp(argv[0] = "node", argv);
}

static void become_cdefer(void) {
    char **argv = calloc((size_t)argument_count + 3, sizeof *argv);
    remove_scratch();
    rewind_input();
    if (access(DIST_PATH "/launch.js", F_OK) != 0) {
        fprintf(stderr, "cdefer: error: cdefer is no longer in '%s'; install it, and give the build the path from "
                        "'cdefer --print-launcher'\n", DIST_PATH);
        exit(2);
    }
    if (argv) {
        argv[1] = DIST_PATH "/launch.js";
        memcpy(argv + 2, arguments, (size_t)argument_count * sizeof *argv);
        exec_node(argv);
    }
    fprintf(stderr, "cdefer: error: cannot run '%s': %s\n", NODE_PATH, strerror(errno));
    exit(2);
}

static void need(int condition) {
    if (!condition) become_cdefer();
}

/* ---- Finding the resident process ---- */

static uint64_t mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15u;
    return hash ^ hash >> 29;
}

static uint64_t mix_file(uint64_t hash, const char *path, int with_content) {
    struct stat status;
    if (stat(path, &status) != 0) return hash;
    hash = mix(mix(hash, (uint64_t)status.st_dev), (uint64_t)status.st_ino);
    if (!with_content) return hash;
#ifdef __APPLE__
    hash = mix(hash, (uint64_t)status.st_ctimespec.tv_nsec);
#else
    hash = mix(hash, (uint64_t)status.st_ctim.tv_nsec);
#endif
    return mix(mix(hash, (uint64_t)status.st_ctime), (uint64_t)status.st_size);
}

/* What a process inherits of its share of the machine, and mostly cannot raise again. */
static uint64_t mix_resources(uint64_t hash) {
    static const int kinds[] = {RLIMIT_CPU, RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE, RLIMIT_NOFILE};
    struct rlimit limit;
    size_t at;
#ifdef __linux__
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0)
        for (at = 0; at < sizeof cores; at++) hash = mix(hash, ((unsigned char *)&cores)[at]);
    /* The 1 is IOPRIO_WHO_PROCESS. */
    hash = mix(mix(hash, (uint64_t)sched_getscheduler(0)), (uint64_t)syscall(SYS_ioprio_get, 1, 0));
#endif
    for (at = 0; at < sizeof kinds / sizeof *kinds; at++)
        if (getrlimit(kinds[at], &limit) == 0) hash = mix(hash, (uint64_t)limit.rlim_cur);
    return mix(hash, (uint64_t)getpriority(PRIO_PROCESS, 0));
}

/* Two commands share a resident process only if they run the same code, see the same files and processes with the same
   rights, and have the same priority and limits. */
static uint64_t identity(void) {
    gid_t groups[256];
    int count = getgroups(256, groups);
    uint64_t hash = mix_file(mix_file(getegid(), DIST_PATH "/main.js", 1), NODE_PATH, 1);
    hash = mix_file(mix_file(hash, "/", 0), "/proc/self/ns/mnt", 0);
    hash = mix_resources(mix_file(hash, "/proc/self/ns/pid", 0));
    while (count-- > 0) hash = mix(hash, groups[count]);
    return hash;
}

/* control.ts knows this folder too. */
static void find_folder(char *path, size_t size) {
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    struct stat status;
    int is_usable = runtime && runtime[0] == '/' && strlen(runtime) <= 70 && access(runtime, W_OK) == 0;
    snprintf(path, size, "%s/cdefer-%lu", is_usable ? runtime : "/tmp", (unsigned long)geteuid());
    mkdir(path, 0700);
    need(lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() && !(status.st_mode & 077));
}

/* Each resident process has two bytes in the lock file. It holds the first while it lives. A client holds the second
   while it talks to it. */
static struct flock range_of(off_t byte) {
    struct flock range;
    memset(&range, 0, sizeof range);
    range.l_type = F_WRLCK;
    range.l_whence = SEEK_SET;
    range.l_start = byte;
    range.l_len = 1;
    return range;
}

static int lock(int file, off_t byte) {
    struct flock range = range_of(byte);
    return fcntl(file, F_SETLK, &range) == 0;
}

/* The id of the chosen resident process, or 0 if there is none. */
static pid_t living_resident(void) {
    struct flock range = range_of(life);
    need(fcntl(locks, F_GETLK, &range) == 0);
    return range.l_type == F_UNLCK ? 0 : range.l_pid;
}

/* The next command starts a new one. Another client may have done so already, and that one is left alone. */
static void give_up_on_resident(void) {
    if (awaited > 0 && living_resident() == awaited) kill(awaited, SIGKILL);
    become_cdefer();
}

/* A file is lowered in a fraction of the time that it takes to compile, so one process serves several cores. The later
   ones start only when the earlier ones are all busy. */
static int choose_slot(off_t first) {
    long slots = (sysconf(_SC_NPROCESSORS_ONLN) + 2) / 3;
    int slot;
    slots = slots < 1 ? 1 : slots > MOST_RESIDENTS ? MOST_RESIDENTS : slots;
    for (slot = 0; slot < slots; slot++)
        if (lock(locks, first + 2 * slot + 1)) return slot;
    return (int)(getpid() % slots);
}

/* It keeps nothing of the build that starts it: a build waits for whoever holds its pipes. The lock stays open, as
   descriptor 3. `alive` is closed when the process ends. */
static void become_resident(int alive) {
    static const char *kept[] = {"PATH=", "LD_LIBRARY_PATH=", "NODE_PATH=", "CDEFER_RESIDENT_IDLE=",
                                 "CDEFER_RESIDENT_MEGABYTES="};
    /* With its own settings, glibc maps and unmaps each preprocessed source. */
    static char *environment[sizeof kept / sizeof *kept + 3] = {"MALLOC_MMAP_THRESHOLD_=16777216",
                                                                "MALLOC_TRIM_THRESHOLD_=67108864"};
    /* A small heap is collected after every few sources, and each full collection throws optimised code away. */
    char *argv[] = {NULL, "--max-old-space-size=512", "--initial-old-space-size=128", "--min-semi-space-size=32",
                    "--max-semi-space-size=32", DIST_PATH "/resident.js", address.sun_path, NULL};
    long descriptor, most = sysconf(_SC_OPEN_MAX);
    int null = open("/dev/null", O_RDWR);
    size_t at, count = 2;
    locks = fcntl(locks, F_DUPFD, 5);
    alive = fcntl(alive, F_DUPFD, 5);
    for (descriptor = 0; descriptor < 3; descriptor++) dup2(null, (int)descriptor);
    dup2(locks, 3);
    dup2(alive, 4);
    for (descriptor = 5; descriptor < most && descriptor < 65536; descriptor++) close((int)descriptor);
    if (!lock(3, life) || chdir("/") != 0) _exit(1);
    for (at = 0; at < sizeof kept / sizeof *kept; at++) {
        char **entry = environ;
        while (*entry && strncmp(*entry, kept[at], strlen(kept[at])) != 0) entry++;
        if (*entry) environment[count++] = *entry;
    }
    environ = environment;
    umask(077);
    exec_node(argv);
    _exit(1);
}

/* Returns a descriptor that reads as ended once the new process has ended. */
static int start_resident(void) {
    int alive[2];
    pid_t starter;
    need(pipe(alive) == 0);
    fcntl(alive[0], F_SETFD, FD_CLOEXEC);
    fcntl(alive[0], F_SETFL, O_NONBLOCK);
    if ((starter = fork()) == 0) {
        if (setsid() >= 0 && fork() == 0) become_resident(alive[1]);
        _exit(0);
    }
    close(alive[1]);
    if (starter > 0) waitpid(starter, NULL, 0);
    return alive[0];
}

static int try_connect(void) {
    struct timeval patience = {PATIENCE_SECONDS, 0};
    need((resident = socket(AF_UNIX, SOCK_STREAM, 0)) >= 0);
    fcntl(resident, F_SETFD, FD_CLOEXEC);
    setsockopt(resident, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(resident, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
#ifdef SO_NOSIGPIPE
    setsockopt(resident, SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    if (connect(resident, (const struct sockaddr *)&address, sizeof address) == 0) return 1;
    close(resident);
    return 0;
}

static void connect_resident(void) {
    const struct timespec pause = {0, 4000000};
    const uint64_t hash = identity();
    const off_t first = (off_t)(hash % 50000000) * 2 * MOST_RESIDENTS;
    const time_t deadline = time(NULL) + PATIENCE_SECONDS;
    char folder[90], path[100], byte;
    int slot, started = -1;
    find_folder(folder, sizeof folder);
    snprintf(path, sizeof path, "%s/lock", folder);
    need((locks = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600)) >= 0);
    slot = choose_slot(first);
    life = first + 2 * slot;
    address.sun_family = AF_UNIX;
    need(snprintf(address.sun_path, sizeof address.sun_path, "%s/%012llx-%d", folder, (unsigned long long)(hash >> 16),
                  slot) < (int)sizeof address.sun_path);
    while (!try_connect()) {
        pid_t living = living_resident();
        if (!awaited) awaited = living;
        if (time(NULL) > deadline) give_up_on_resident();
        if (!living && started < 0) started = start_resident();
        else if (!living) need(read(started, &byte, 1) != 0);
        nanosleep(&pause, NULL);
    }
    awaited = living_resident();
}

/* ---- Messages ---- */

/* After a call on the socket that moved no byte. A resident process that is busy with other clients keeps touching its
   socket, and is waited for. */
static void retry_or_give_up(ssize_t count) {
    struct stat status;
    if (count < 0 && errno == EINTR) return;
    need(count < 0 && errno == EAGAIN);
    if (stat(address.sun_path, &status) != 0 || labs((long)(time(NULL) - status.st_mtime)) >= PATIENCE_SECONDS)
        give_up_on_resident();
}

static void send_bytes(const char *data, size_t length) {
    while (length > 0) {
        ssize_t count = send(resident, data, length, MSG_NOSIGNAL);
        if (count > 0) data += count, length -= (size_t)count;
        else retry_or_give_up(count);
    }
}

static void send_head(char type, uint64_t length) {
    const char head[] = {type, (char)(length >> 24), (char)(length >> 16), (char)(length >> 8), (char)length};
    need(length <= INT32_MAX);
    send_bytes(head, sizeof head);
}

static void send_file(char type, int file) {
    static char block[1 << 16];
    off_t at = 0, size = lseek(file, 0, SEEK_END);
    send_head(type, (uint64_t)size);
    while (at < size) {
        ssize_t count = pread(file, block, size - at < (off_t)sizeof block ? (size_t)(size - at) : sizeof block, at);
        need(count > 0);
        send_bytes(block, (size_t)count);
        at += count;
    }
}

static void send_hello(void) {
    char *folder = getcwd(NULL, 0), *text = NULL, **entry;
    size_t length = 0;
    FILE *hello = open_memstream(&text, &length);
    struct stat status;
    need(folder && hello && stat(".", &status) == 0);
    fprintf(hello, "%s%c%d%c%s%c%llu%c%d", PROTOCOL, 0, isatty(2), 0, folder, 0, (unsigned long long)status.st_ino, 0,
            argument_count);
    for (entry = arguments; *entry; entry++) fprintf(hello, "%c%s", 0, *entry);
    for (entry = environ; *entry; entry++) fprintf(hello, "%c%s", 0, *entry);
    need(fclose(hello) == 0);
    send_head('H', length);
    send_bytes(text, length);
}

static void receive_bytes(char *data, size_t length) {
    while (length > 0) {
        ssize_t count = recv(resident, data, length, 0);
        if (count > 0) data += count, length -= (size_t)count;
        else retry_or_give_up(count);
    }
}

static struct message read_head(char *head) {
    const unsigned char *size = (unsigned char *)head + 1;
    struct message message;
    message.type = head[0];
    message.data = head + 5;
    message.length = (uint32_t)size[0] << 24 | (uint32_t)size[1] << 16 | (uint32_t)size[2] << 8 | size[3];
    return message;
}

static struct message receive(void) {
    char head[5];
    struct message message;
    receive_bytes(head, sizeof head);
    message = read_head(head);
    need((message.data = malloc((size_t)message.length + 1)) != NULL);
    receive_bytes(message.data, message.length);
    return message;
}

/* Each word of the message ends in a zero. */
static char **words_of(struct message message) {
    char **words = calloc((size_t)message.length + 1, sizeof *words), *word = message.data;
    size_t count = 0;
    need(words != NULL);
    for (; word < message.data + message.length; word += strlen(word) + 1) words[count++] = word;
    return words;
}

/* ---- Children ---- */

static void forward(int signal) {
    received = signal;
    if (child > 0) kill(child, signal);
}

/* A signal that the build ignores stays ignored. */
static void handle_signals(void (*handler)(int)) {
    int at;
    for (at = 0; at < FORWARDED; at++) {
        struct sigaction action;
        if (sigaction(forwarded[at], NULL, &action) != 0 || action.sa_handler == SIG_IGN) continue;
        action.sa_handler = handler;
        action.sa_flags = SA_RESTART;
        sigaction(forwarded[at], &action, NULL);
    }
}

static void die_of(int number) {
    remove_scratch();
    signal(number, SIG_DFL);
    raise(number);
    _exit(128 + number);
}

/* Returns the exit status. `output` and `errors` are files for what it prints, or -1. */
static int run(char **command, int output, int errors) {
    sigset_t blocked, before;
    int at, status = 0, failed[2];
    char byte;
    need(pipe(failed) == 0);
    fcntl(failed[0], F_SETFD, FD_CLOEXEC);
    fcntl(failed[1], F_SETFD, FD_CLOEXEC);
    rewind_input();
    sigemptyset(&blocked);
    for (at = 0; at < FORWARDED; at++) sigaddset(&blocked, forwarded[at]);
    sigprocmask(SIG_BLOCK, &blocked, &before);
    /* fork would copy the page tables, and posix_spawn does not run a script that lacks its #! line. */
    if (!received && (child = vfork()) == 0) {
        handle_signals(SIG_DFL);
        sigprocmask(SIG_SETMASK, &before, NULL);
        if (output >= 0) {
            if (!is_input_saved) dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), 0);
            dup2(output, 1);
            dup2(errors, 2);
        }
        execvp(command[0], command);
        _exit(write(failed[1], "", 1) == 1 ? 127 : 126);
    }
    handle_signals(forward);
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(failed[1]);
    if (child > 0 && waitpid(child, &status, 0) != child) child = -1;
    if (WIFSIGNALED(status) || received) die_of(WIFSIGNALED(status) ? WTERMSIG(status) : received);
    need(child > 0 && read(failed[0], &byte, 1) == 0);
    child = 0;
    close(failed[0]);
    return WEXITSTATUS(status);
}

/* A preprocessor writes in small blocks, which cost much more on a disk than in memory. */
static int temporary_file(void) {
    FILE *file;
#ifdef MFD_CLOEXEC
    int descriptor = memfd_create("cdefer", MFD_CLOEXEC);
    if (descriptor >= 0) return descriptor;
#endif
    need((file = tmpfile()) != NULL);
    fcntl(fileno(file), F_SETFD, FD_CLOEXEC);
    return fileno(file);
}

static int write_all(int descriptor, const char *data, size_t length) {
    while (length > 0) {
        const struct timespec pause = {0, 2000000};
        ssize_t count = write(descriptor, data, length);
        if (count >= 0) data += count, length -= (size_t)count;
        else if (errno == EAGAIN) nanosleep(&pause, NULL);
        else if (errno != EINTR) return 0;
    }
    return 1;
}

/* From here on, standard input is a file that each child, and `cdefer cc`, reads from its start. */
static void save_input(void) {
    static char block[1 << 16];
    const struct timespec pause = {0, 2000000};
    int file = temporary_file();
    ssize_t count;
    while ((count = read(0, block, sizeof block)) != 0) {
        if (count < 0 && (errno == EAGAIN || errno == EINTR)) nanosleep(&pause, NULL);
        else if (count < 0 || !write_all(file, block, (size_t)count)) {
            fprintf(stderr, "cdefer: error: cannot read '-': %s\n", strerror(errno));
            exit(2);
        }
    }
    dup2(file, 0);
    is_input_saved = 1;
}

/* Says where a file is open, which spares three copies of it where the resident process can see this one in /proc. */
static void send_place(int file) {
    struct stat status;
    char text[100];
    int length;
    need(fstat(file, &status) == 0);
    length = snprintf(text, sizeof text, "%ld %d %llu %llu", (long)getpid(), file, (unsigned long long)status.st_dev,
                      (unsigned long long)status.st_ino);
    send_head('F', (uint64_t)length);
    send_bytes(text, (size_t)length);
}

static void answer(struct message question) {
    static int output = -1;
    static char status;
    if (question.type == 'I') {
        save_input();
        send_file('O', 0);
        status = 0;
    } else if (question.type == 'M') send_file('O', output);
    else {
        int errors = temporary_file();
        need(question.type == 'Q');
        output = temporary_file();
        status = (char)run(words_of(question), output, errors);
        handle_signals(SIG_DFL);
        if (received) die_of(received);
        send_place(output);
        send_file('E', errors);
    }
    send_head('S', 1);
    send_bytes(&status, 1);
}

/* A reader that has gone away is no error. */
static int print(int descriptor, struct message text) {
    void (*before)(int) = signal(SIGPIPE, SIG_IGN);
    int has_failed = !write_all(descriptor, text.data, text.length) && errno != EPIPE && descriptor == 1;
    if (has_failed) fprintf(stderr, "cdefer: error: cannot write 'standard output': %s\n", strerror(errno));
    signal(SIGPIPE, before);
    return has_failed ? 2 : 0;
}

static int carry_out(struct message plan) {
    char *at = plan.data, *end = plan.data + plan.length;
    int status = 0;
    while (at < end) {
        struct message step = read_head(at);
        int result = 0;
        at = step.data + step.length;
        if (step.type == 'T') {
            handle_signals(forward);
            scratch = step.data;
        } else if (step.type == 'X') result = (unsigned char)step.data[0];
        else if (step.type != 'R') result = print(step.type - '0', step);
        else if (scratch || at < end || status != 0) result = run(words_of(step), -1, -1);
        else {
            /* With nothing left to do afterwards, the compiler takes this process's place. */
            char **command = words_of(step);
            rewind_input();
            execvp(command[0], command);
            become_cdefer();
        }
        if (result > status) status = result;
    }
    if (received) die_of(received);
    remove_scratch();
    return status;
}

int main(int argc, char **argv) {
    const char *choice = getenv("CDEFER_RESIDENT");
    struct message message;
    int descriptor;
    arguments = argv + 1;
    argument_count = argc - 1;
    need(!choice || (strcmp(choice, "off") != 0 && strcmp(choice, "0") != 0));
    /* A closed standard stream would be taken by the next file. */
    for (descriptor = 0; descriptor < 3; descriptor++) need(fcntl(descriptor, F_GETFD) >= 0);
    /* If it is ignored, children leave no status. */
    signal(SIGCHLD, SIG_DFL);
    connect_resident();
    send_hello();
    while ((message = receive()).type != 'P') answer(message);
    /* The scratch folder is this process's to remove now, also if the other has gone. */
    send(resident, "A\0\0\0", 5, MSG_NOSIGNAL);
    close(resident);
    close(locks);
    return carry_out(message);
}
