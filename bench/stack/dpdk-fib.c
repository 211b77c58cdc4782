// The peer for route lookups: DPDK's rte_fib or rte_fib6, in bulks of 64.
//
// usage: dpdk-fib WORDS ROUTES PROBES...
// An address is WORDS native 32-bit words. A route is an address, a length and a next hop. Given a
// probe file's number and a count of passes on standard input, it prints nanoseconds a lookup and
// the sum of the answers.
#include <arpa/inet.h>
#include <rte_eal.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define BULK 64
#define MAX_PROBE_FILES 8

static void fail(const char *message) {
  fprintf(stderr, "dpdk-fib: %s\n", message);
  exit(1);
}

// rte_fib takes IPv4 addresses in host order, and rte_fib6 takes bytes.
static uint32_t *read_records(const char *path, int size, int words, size_t *count) {
  FILE *file = fopen(path, "rb");
  if (!file) fail("cannot open a file");
  fseek(file, 0, SEEK_END);
  *count = ftell(file) / 4 / size;
  rewind(file);
  uint32_t *records = malloc(*count * size * 4);
  if (fread(records, size * 4, *count, file) != *count) fail("cannot read a file");
  fclose(file);
  for (size_t i = 0; words == 4 && i < *count; i++)
    for (int j = 0; j < words; j++) records[i * size + j] = htonl(records[i * size + j]);
  return records;
}

static void *load_table(const char *path, int words) {
  size_t count;
  uint32_t *route = read_records(path, words + 2, words, &count);
  struct rte_fib_conf ipv4 = {.type = RTE_FIB_DIR24_8, .max_routes = count * 2 + 64};
  ipv4.dir24_8.nh_sz = RTE_FIB_DIR24_8_4B;
  ipv4.dir24_8.num_tbl8 = 1 << 15;
  struct rte_fib6_conf ipv6 = {.type = RTE_FIB6_TRIE, .max_routes = count * 2 + 64};
  ipv6.trie.nh_sz = RTE_FIB6_TRIE_4B;
  ipv6.trie.num_tbl8 = 1 << 18;
  void *fib = words == 1 ? (void *)rte_fib_create("fib", 0, &ipv4) : rte_fib6_create("fib", 0, &ipv6);
  if (!fib) fail("cannot create the table");
  for (size_t i = 0; i < count; i++, route += words + 2) {
    int error = words == 1 ? rte_fib_add(fib, route[0], route[1], route[2])
                           : rte_fib6_add(fib, (uint8_t *)route, route[4], route[5]);
    if (error) fail("cannot add a route");
  }
  return fib;
}

static double nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

static void time_lookups(void *fib, int words, uint32_t *probes, size_t count, int passes) {
  uint64_t hops[BULK];
  uint32_t sum = 0;
  count -= count % BULK;
  double start = nanoseconds();
  for (int pass = 0; pass < passes; pass++) {
    for (size_t i = 0; i < count; i += BULK) {
      if (words == 1) rte_fib_lookup_bulk(fib, probes + i, hops, BULK);
      else rte_fib6_lookup_bulk(fib, (uint8_t(*)[16])(probes + i * 4), hops, BULK);
      for (int j = 0; j < BULK; j++) sum += hops[j];
    }
  }
  printf("%f %d\n", (nanoseconds() - start) / passes / count, (int32_t)sum);
}

int main(int argc, char **argv) {
  char *options[] = {"fib", "--no-huge", "--no-pci", "--no-shconf", "--no-telemetry",
                     "-m",  "1024",      "-l",       "0",           "--log-level=1"};
  if (argc < 4 || argc - 3 > MAX_PROBE_FILES) fail("usage: dpdk-fib WORDS ROUTES PROBES...");
  if (rte_eal_init(sizeof options / sizeof *options, options) < 0) fail("cannot start DPDK");
  int words = atoi(argv[1]);
  void *fib = load_table(argv[2], words);
  uint32_t *probes[MAX_PROBE_FILES];
  size_t counts[MAX_PROBE_FILES];
  for (int i = 3; i < argc; i++) probes[i - 3] = read_records(argv[i], words, words, &counts[i - 3]);

  setlinebuf(stdout);
  for (int list, passes; scanf("%d %d", &list, &passes) == 2 && list >= 0 && list < argc - 3;)
    time_lookups(fib, words, probes[list], counts[list], passes);
  return 0;
}
