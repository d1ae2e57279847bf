/* Stands between a program and the C library, to weigh its heap and to slow its sockets to a byte for each read. */
#pragma once

#include <errno.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/socket.h>
#include <valgrind/callgrind.h>

void *__libc_malloc (size_t size);
void *__libc_calloc (size_t count, size_t size);
void *__libc_realloc (void *block, size_t size);
void *__libc_memalign (size_t alignment, size_t size);
void __libc_free (void *block);

static struct
{
  atomic_long heap, start, peak, reads;
  atomic_bool drips;
} probes;

static void *
weighed (void *block)
{
  long heap = probes.heap += malloc_usable_size (block);

  if (heap > probes.peak)
    probes.peak = heap;
  return block;
}

void *
malloc (size_t size)
{
  return weighed (__libc_malloc (size));
}

void *
calloc (size_t count, size_t size)
{
  return weighed (__libc_calloc (count, size));
}

void *
realloc (void *block, size_t size)
{
  probes.heap -= malloc_usable_size (block);
  return weighed (__libc_realloc (block, size));
}

int
posix_memalign (void **block, size_t alignment, size_t size)
{
  return (*block = weighed (__libc_memalign (alignment, size))) ? 0 : ENOMEM;
}

void
free (void *block)
{
  probes.heap -= malloc_usable_size (block);
  __libc_free (block);
}

/* A peer cannot decide how its bytes are split into reads, so that is done here. */
ssize_t
recv (int fd, void *buffer, size_t size, int flags)
{
  ssize_t count = recvfrom (fd, buffer, probes.drips && size ? 1 : size, flags, NULL, NULL);

  probes.reads += count > 0;
  /* Setting this option makes TCP announce what is still unread, as if it had just come. */
  if (probes.drips && count > 0)
    setsockopt (fd, SOL_SOCKET, SO_RCVLOWAT, &(int){ 1 }, sizeof (int));
  return count;
}

static void
probes_begin (bool drips)
{
  probes.drips = drips;
  probes.reads = 0;
  probes.start = probes.peak = probes.heap;
  CALLGRIND_ZERO_STATS;
}

/* Prints how far the heap rose above its start, and the number of reads. */
static void
probes_end (void)
{
  CALLGRIND_DUMP_STATS;
  probes.drips = false;
  printf ("%ld %ld\n", probes.peak - probes.start, (long) probes.reads);
  fflush (stdout);
}
