/* Preloaded, it shifts a process's wall clock by the seconds in the file $CLOCK_OFFSET_FILE, an
 * int64 that may change at any time. libfaketime shifts readings but not the deadlines made from
 * them, which upsets Fast DDS in a way that no real clock does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define REAL(function) ((typeof(function) *)dlsym(RTLD_NEXT, #function))

static int64_t offset(void) {
    static volatile int64_t *shared;
    if (!shared)
        shared = mmap(NULL, 8, PROT_READ, MAP_SHARED, open(getenv("CLOCK_OFFSET_FILE"), O_RDONLY), 0);
    return *shared;
}

/* A deadline on the monotonic clock, which counts from boot, stays as it is. */
static struct timespec unshifted(struct timespec deadline) {
    if (deadline.tv_sec > 1000000000) deadline.tv_sec -= offset();
    return deadline;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    int result = syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME) time->tv_sec += offset();
    return result;
}

int gettimeofday(struct timeval *time, void *zone) {
    int result = syscall(SYS_gettimeofday, time, zone);
    time->tv_sec += offset();
    return result;
}

int sem_timedwait(sem_t *semaphore, const struct timespec *deadline) {
    struct timespec real = unshifted(*deadline);
    return REAL(sem_timedwait)(semaphore, &real);
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline) {
    struct timespec real = unshifted(*deadline);
    return REAL(pthread_mutex_timedlock)(mutex, &real);
}

int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                           const struct timespec *deadline) {
    struct timespec real = unshifted(*deadline);
    return REAL(pthread_cond_timedwait)(condition, mutex, &real);
}
