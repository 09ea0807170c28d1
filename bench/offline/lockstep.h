/* Runs a work-group as a card would: the lanes of a warp go through each block together, and where
 * they part, the warp takes every path in turn. */
#pragma once
#include <stdint.h>

int work_item(void);
int work_group(void);
int work_group_size(void);
int warp_size(void);

void wait_at_barrier(void);

/* All the lanes that are together offer a value, and each gets that of the lane which it names. */
uint32_t exchange_in_warp(uint32_t value, int from);
