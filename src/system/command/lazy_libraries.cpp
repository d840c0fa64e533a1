// Loading Pango, OpenCV and the other large libraries takes several times as long as the rest of a start, and most
// runs need few of them. cmake/LazyLibraries.cmake makes the stubs that lead here.
#if defined(__linux__) && defined(__x86_64__)

#include <dlfcn.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

struct LazySlot {
  std::atomic<void*> function;
  const char* library;
  const char* name;
};

extern "C" [[gnu::used, gnu::visibility("hidden")]] void* asperity_fill_slot(LazySlot* slot) {
  void* const library = dlopen(slot->library, RTLD_LAZY);
  void* const function = library != nullptr ? dlsym(library, slot->name) : nullptr;
  if (function == nullptr) {
    std::fprintf(stderr, "asperity: %s cannot be loaded (%s); install it again.\n", slot->library, dlerror());
    std::_Exit(3);
  }
  return slot->function = function;
}

// The slot is in r11. The registers that carry arguments are kept, and the stack stays aligned to 16 bytes.
asm(R"(
  .pushsection .text
  .globl asperity_load_lazily
  .hidden asperity_load_lazily
asperity_load_lazily:
  .irp name, rax, rdi, rsi, rdx, rcx, r8, r9
  push %\name
  .endr
  sub $128, %rsp
  .irp i, 0, 1, 2, 3, 4, 5, 6, 7
  movups %xmm\i, 16 * \i(%rsp)
  .endr
  mov %r11, %rdi
  call asperity_fill_slot
  mov %rax, %r11
  .irp i, 0, 1, 2, 3, 4, 5, 6, 7
  movups 16 * \i(%rsp), %xmm\i
  .endr
  add $128, %rsp
  .irp name, r9, r8, rcx, rdx, rsi, rdi, rax
  pop %\name
  .endr
  jmp *%r11
  .popsection
)");

#endif
