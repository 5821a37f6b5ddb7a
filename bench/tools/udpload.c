// udpload IP PORT SECONDS SOCKETS WINDOW hit|miss|FILE
// Closed-loop UDP load on loopback, which counts only right answers.
//   hit, miss: asks h<9 digits>.bench.test A, of 10,000 names or always a new one. The answer must be 192.0.2.1.
//   FILE:      65,536 samples, asked in turn. The rcode and the number of answers must be the sample's.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BATCH = 64, MAX_SOCKETS = 1024, HEADER = 12, OPT = 11, NUMBERED = 39, NAMES = 10000, SAMPLES = 65536 };

// A sample's ID is its index, and its query ends in an OPT record.
static struct sample { unsigned char length, rcode, answers, query[125]; } samples[SAMPLES];
static enum { HIT, MISS, MIX } mode;
static unsigned serial;

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + t.tv_nsec / 1e9;
}

static unsigned write_query(unsigned char *p) {
  if (mode == MIX) {
    const struct sample *sample = samples + serial++ % SAMPLES;
    memcpy(p, sample->query, sample->length);
    return sample->length;
  }
  serial = mode == MISS ? serial + 1 : serial * 1664525 + 1013904223;
  unsigned n = mode == MISS ? serial : (serial >> 8) % NAMES;
  memcpy(p, "\0\0\1\0\0\1\0\0\0\0\0\0\12h000000000\5bench\4test\0\0\1\0\1", NUMBERED);
  p[0] = n >> 8, p[1] = n;
  for (int i = 22; i > 13; i--, n /= 10) p[i] = '0' + n % 10;
  return NUMBERED;
}

static int is_right(const unsigned char *p, unsigned length) {
  if (length < HEADER || (p[2] & 0x82) != 0x80) return 0;
  unsigned id = p[0] << 8 | p[1], rcode = p[3] & 15, answers = p[7], n = 0;
  if (mode == MIX) {
    const struct sample *sample = samples + id;
    unsigned end = sample->length - OPT;
    return length >= end && rcode == sample->rcode && answers == sample->answers &&
           !memcmp(p + HEADER, sample->query + HEADER, end - HEADER);
  }
  if (length < NUMBERED + 16 || rcode != 0 || answers != 1) return 0;
  for (int i = 14; i <= 22; i++) n = n * 10 + p[i] - '0';
  return (n & 0xffff) == id && memmem(p + NUMBERED, length - NUMBERED, "\0\4\300\0\2\1", 6);
}

static int choose_mode(const char *word) {
  mode = !strcmp(word, "hit") ? HIT : !strcmp(word, "miss") ? MISS : MIX;
  if (mode == MISS) serial = 1000000 + (unsigned long)(now() * 1e6) % 900000000;
  FILE *file = mode == MIX ? fopen(word, "rb") : NULL;
  return mode != MIX || (file && fread(samples, sizeof samples, 1, file) == 1);
}

int main(int argc, char **argv) {
  if (argc < 7 || strncmp(argv[1], "127.", 4) || atoi(argv[4]) > MAX_SOCKETS || !choose_mode(argv[6]))
    return fprintf(stderr, "usage: udpload 127.x.x.x PORT SECONDS SOCKETS WINDOW hit|miss|FILE\n"), 2;
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[2]))};
  inet_pton(AF_INET, argv[1], &to.sin_addr);
  int sockets = atoi(argv[4]), window = atoi(argv[5]);
  static struct pollfd fds[MAX_SOCKETS];
  static int open_queries[MAX_SOCKETS];
  static double heard[MAX_SOCKETS];
  static unsigned char buffers[BATCH][1500];
  static struct iovec io[BATCH];
  static struct mmsghdr batch[BATCH];
  for (int i = 0; i < BATCH; i++) {
    io[i].iov_base = buffers[i];
    batch[i].msg_hdr = (struct msghdr){.msg_iov = io + i, .msg_iovlen = 1};
  }
  double start = now(), end = start + atof(argv[3]), t;
  for (int s = 0; s < sockets; s++) {
    fds[s] = (struct pollfd){socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), POLLIN, 0};
    if (connect(fds[s].fd, (void *)&to, sizeof to)) return perror("connect"), 2;
    heard[s] = start;
  }
  long right = 0, wrong = 0, lost = 0;
  while ((t = now()) < end) {
    poll(fds, sockets, 0);
    for (int s = 0; s < sockets; s++) {
      if (fds[s].revents) {
        for (int i = 0; i < BATCH; i++) io[i].iov_len = sizeof buffers[i];
        int got = recvmmsg(fds[s].fd, batch, window < BATCH ? window : BATCH, 0, NULL);
        for (int i = 0; i < got; i++) is_right(buffers[i], batch[i].msg_len) ? right++ : wrong++;
        if (got > 0) open_queries[s] -= got, heard[s] = t;
      }
      if (t - heard[s] > 0.5) lost += open_queries[s], open_queries[s] = 0, heard[s] = t;
      int want = window - open_queries[s];
      if (want > BATCH) want = BATCH;
      for (int i = 0; i < want; i++) io[i].iov_len = write_query(buffers[i]);
      if (want > 0 && (want = sendmmsg(fds[s].fd, batch, want, 0)) > 0) open_queries[s] += want;
    }
  }
  printf("{\"right\":%ld,\"wrong\":%ld,\"lost\":%ld}\n", right, wrong, lost);
}
