#pragma once

// Defines the function `name` as a jump through a slot. The slot first leads to asperity_load_lazily, which finds the
// library and the name after it.
// clang-format off
#define ASPERITY_LAZY(library, name)                                                       \
  asm(".pushsection .data\n.balign 8\n1: .quad asperity_load_lazily, 2f, 3f\n"              \
      "2: .asciz \"" library "\"\n3: .asciz \"" name "\"\n.popsection\n"                    \
      ".pushsection .text\n.globl " name "\n.hidden " name "\n.type " name ", @function\n"  \
      name ": lea 1b(%rip), %r11\njmp *(%r11)\n.popsection\n")
// clang-format on
