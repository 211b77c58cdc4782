// The front of the CNI binary. It is linked statically, and starts the Node.js that follows it in
// the same file with the loader and libraries that follow too, so the host's are never asked for.
//
// It does what execve does for a dynamic program: it maps the program and its loader, and jumps to
// the loader. Nothing is unpacked to disk, so nothing else need be writable or executable, and a
// call that has begun is untouched when the file is replaced. `pack.ts` describes the file.
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { PROGRAM, LOADER, ADDON, FIRST_LIBRARY, MAX_PARTS = 32, MAX_SEGMENTS = 32 };
// From linux/mount.h and linux/memfd.h, which older systems lack or cannot include beside libc's.
enum { CONFIG_CREATE = 6, NOEXEC_SEAL = 8 };

struct part {
  uint64_t offset, size;
};

struct trailer {
  struct part parts[MAX_PARTS];
  uint64_t count;
  char magic[16];
};

struct image {
  uintptr_t base, entry, segments, segment_count;
};

static int self;
static const char *proc = "/proc";

// Runtimes show the specification's error object, so a failure here is one too.
static void require(int condition, const char *action) {
  if (condition) return;
  printf("{\"cniVersion\":\"1.1.0\",\"code\":5,\"msg\":\"podrouter cannot %s: %s\"}\n", action,
         strerror(errno));
  exit(1);
}

// The loader takes libraries only by path, and /proc is what gives a descriptor one. In a root
// without it, a copy that is attached nowhere serves as the working directory.
static void open_self(void) {
  self = open("/proc/self/exe", O_RDONLY);
  if (self < 0 && errno == ENOENT) {
    int context = syscall(SYS_fsopen, "proc", 0);
    syscall(SYS_fsconfig, context, CONFIG_CREATE, NULL, NULL, 0);
    int is_entered = fchdir(syscall(SYS_fsmount, context, 0, 0)) == 0;
    errno = ENOENT;
    require(is_entered, "run without /proc");
    proc = ".";
    self = open("self/exe", O_RDONLY);
  }
  require(self >= 0, "open its own file");
}

static void read_self(void *target, size_t size, off_t offset) {
  errno = ENOEXEC;
  require(pread(self, target, size, offset) == (ssize_t)size, "read its own file");
}

static void read_trailer(struct trailer *trailer) {
  read_self(trailer, sizeof *trailer, lseek(self, 0, SEEK_END) - sizeof *trailer);
  require(memcmp(trailer->magic, "podrouter-cni-1", sizeof trailer->magic) == 0 &&
              trailer->count >= FIRST_LIBRARY && trailer->count <= MAX_PARTS,
          "start, since its file has been cut short or stripped");
}

static uintptr_t page_start(uintptr_t address) { return address & -(uintptr_t)getpagesize(); }
static uintptr_t page_end(uintptr_t address) { return page_start(address + getpagesize() - 1); }

static void map_segment(const Elf64_Phdr *segment, uintptr_t base, off_t part_offset) {
  int access = (segment->p_flags & PF_R ? PROT_READ : 0) |
               (segment->p_flags & PF_W ? PROT_WRITE : 0) |
               (segment->p_flags & PF_X ? PROT_EXEC : 0);
  uintptr_t start = base + segment->p_vaddr;
  uintptr_t data_end = start + segment->p_filesz, end = start + segment->p_memsz;
  if (segment->p_filesz > 0) {
    void *mapped = mmap((void *)page_start(start), data_end - page_start(start), access,
                        MAP_PRIVATE | MAP_FIXED, self, part_offset + page_start(segment->p_offset));
    require(mapped != MAP_FAILED, "map its own file");
  }
  if (end == data_end) return;
  // The rest is zeros: the tail of the file's last page, then pages of the reservation.
  if (segment->p_filesz > 0) memset((void *)data_end, 0, page_end(data_end) - data_end);
  require(mprotect((void *)page_start(data_end), end - page_start(data_end), access) == 0,
          "map its variables");
}

static struct image map_image(struct part part) {
  Elf64_Ehdr header;
  Elf64_Phdr segments[MAX_SEGMENTS];
  read_self(&header, sizeof header, part.offset);
  require(header.e_phnum <= MAX_SEGMENTS, "map so many segments");
  read_self(segments, header.e_phnum * sizeof *segments, part.offset + header.e_phoff);
  const Elf64_Phdr *last = segments + header.e_phnum;

  uintptr_t low = UINTPTR_MAX, high = 0;
  for (const Elf64_Phdr *each = segments; each < last; each++) {
    if (each->p_type != PT_LOAD) continue;
    if (each->p_vaddr < low) low = page_start(each->p_vaddr);
    if (each->p_vaddr + each->p_memsz > high) high = each->p_vaddr + each->p_memsz;
  }
  int is_fixed = header.e_type == ET_EXEC;
  void *room = mmap(is_fixed ? (void *)low : NULL, high - low, PROT_NONE,
                    MAP_PRIVATE | MAP_ANONYMOUS | (is_fixed ? MAP_FIXED_NOREPLACE : 0), -1, 0);
  require(room != MAP_FAILED, "reserve memory");

  struct image image = {.base = (uintptr_t)room - low, .segment_count = header.e_phnum};
  image.entry = image.base + header.e_entry;
  for (const Elf64_Phdr *each = segments; each < last; each++) {
    if (each->p_type == PT_LOAD) map_segment(each, image.base, part.offset);
    if (each->p_type == PT_PHDR) image.segments = image.base + each->p_vaddr;
  }
  return image;
}

// Copies a library to a file in memory, and adds that file's path to a list.
static void append_library(char **list, struct part part) {
  // The seal forbids execve but not mapping, and vm.memfd_noexec may demand it. It needs Linux 6.3.
  int copy = memfd_create("podrouter", NOEXEC_SEAL);
  if (copy < 0) copy = memfd_create("podrouter", 0);
  require(copy >= 0, "make a file in memory");
  for (off_t at = part.offset, end = at + part.size; at < end;) {
    require(sendfile(copy, self, &at, end - at) > 0, "copy a library to memory");
  }
  const char *separator = (*list)[strlen(*list) - 1] == '=' ? "" : ":";
  require(asprintf(list, "%s%s%s/self/fd/%d", *list, separator, proc, copy) > 0, "allocate");
}

static uintptr_t auxiliary_value(const Elf64_auxv_t *ours, struct image program,
                                 struct image loader) {
  switch (ours->a_type) {
    case AT_PHDR: return program.segments;
    case AT_PHNUM: return program.segment_count;
    case AT_ENTRY: return program.entry;
    case AT_BASE: return loader.base;
    // A change of SELinux domain sets it, and the loader would then ignore LD_PRELOAD. It guards
    // against the caller's variables, and none of those reaches the loader.
    case AT_SECURE: return 0;
    default: return ours->a_un.a_val;
  }
}

static _Noreturn void jump(uintptr_t entry, uintptr_t *stack) {
#if defined(__x86_64__)
  __asm__ volatile("mov %1, %%rsp; jmp *%0" : : "r"(entry), "r"(stack) : "memory");
#elif defined(__aarch64__)
  __asm__ volatile("mov sp, %1; mov x16, %0; br x16" : : "r"(entry), "r"(stack) : "x16", "memory");
#else
#error "The CNI binary runs on amd64 and arm64."
#endif
  __builtin_unreachable();
}

int main(int argc, char **argv, char **envp) {
  struct trailer trailer;
  open_self();
  read_trailer(&trailer);
  struct image program = map_image(trailer.parts[PROGRAM]);
  struct image loader = map_image(trailer.parts[LOADER]);
  char *addon = "PODROUTER_ADDON=", *preload = "LD_PRELOAD=";
  append_library(&addon, trailer.parts[ADDON]);
  for (size_t i = FIRST_LIBRARY; i < trailer.count; i++) append_library(&preload, trailer.parts[i]);
  close(self);

  size_t variables = 0, auxiliaries = 1;
  while (envp[variables]) variables++;
  const Elf64_auxv_t *auxv = (const Elf64_auxv_t *)(envp + variables + 1);
  while (auxv[auxiliaries - 1].a_type != AT_NULL) auxiliaries++;

  // A new process's stack: the count of arguments, the arguments, the variables, the auxiliaries.
  _Alignas(16) uintptr_t stack[1 + (argc + 1) + (variables + 3) + 2 * auxiliaries];
  uintptr_t *word = stack;
  *word++ = argc;
  for (int i = 0; i <= argc; i++) *word++ = (uintptr_t)argv[i];
  // The runtime's LD_PRELOAD, NODE_OPTIONS and the like are meant for the host's own programs.
  for (size_t i = 0; i < variables; i++) {
    if (strncmp(envp[i], "CNI_", 4) == 0) *word++ = (uintptr_t)envp[i];
  }
  *word++ = (uintptr_t)addon;
  *word++ = (uintptr_t)preload;
  *word++ = 0;
  for (size_t i = 0; i < auxiliaries; i++) {
    *word++ = auxv[i].a_type;
    *word++ = auxiliary_value(&auxv[i], program, loader);
  }
  jump(loader.entry, stack);
}
