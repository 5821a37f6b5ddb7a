#include "blocks.h"
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

// So that the sanitizer still sees the use of a block that has been returned, or of more than was asked for.
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define ALLOW_ONLY(block, size) \
  (ASAN_POISON_MEMORY_REGION(block, malloc_usable_size(block)), ASAN_UNPOISON_MEMORY_REGION(block, size))
#else
#define ALLOW_ONLY(block, size) (void)0
#endif

void *block_take(size_t size, void *blocks) {
  Blocks *own = blocks;
  size_t index = (size - 1) / BLOCK_STEP;
  if (index >= BLOCK_SIZES) return malloc(size);
  void *block = own->counts[index] > 0 ? own->spare[index][--own->counts[index]] : malloc((index + 1) * BLOCK_STEP);
  if (block) ALLOW_ONLY(block, size);
  return block;
}

void *block_take_zeroed(size_t count, size_t size, void *blocks) {
  size_t bytes;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > BLOCK_SIZES * BLOCK_STEP) return calloc(count, size);
  void *block = block_take(bytes, blocks);
  return block ? memset(block, 0, bytes) : NULL;
}

void *block_resize(void *block, size_t size, void *blocks) {
  return block ? realloc(block, size) : block_take(size, blocks);
}

void block_return(void *block, void *blocks) {
  if (!block) return;
  Blocks *own = blocks;
  // A block below the least size wraps round to a huge index.
  size_t index = malloc_usable_size(block) / BLOCK_STEP - 1;
  if (index < BLOCK_SIZES && own->counts[index] < SPARE_BLOCKS) {
    ALLOW_ONLY(block, 0);
    own->spare[index][own->counts[index]++] = block;
  } else {
    free(block);
  }
}

void blocks_free(Blocks *blocks) {
  for (int index = 0; index < BLOCK_SIZES; index++) {
    while (blocks->counts[index] > 0) free(blocks->spare[index][--blocks->counts[index]]);
  }
}
