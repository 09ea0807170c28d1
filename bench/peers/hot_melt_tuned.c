/* hot_melt_plain.c, unchanged, on the driver's instances.   usage: hot_melt_tuned COUNT */
#define main plain_main
#include "hot_melt_plain.c" // NOLINT(bugprone-suspicious-include)
#undef main

#include "../exchange.h"

int main(int argc, char **argv) {
  require(argc >= 2, "usage: hot_melt_tuned COUNT");
  build_tables();
  Exchange exchange = exchange_begin(argv[1], 4, TIMES);
  for (size_t i = 0; i < exchange.count; i++)
    solve(exchange.values + 4 * i, exchange.results + TIMES * i);
  exchange_end(&exchange);
  return 0;
}
