/* cat, which many of the tests' lists run. On Windows it comes with Git, and Wine has none. */
#include <fcntl.h>
#include <io.h>
#include <stdio.h>

static int copy(FILE* from) {
  char bytes[1 << 16];
  if (!from) return perror("cat"), 1;
  for (size_t count; (count = fread(bytes, 1, sizeof bytes, from));)
    fwrite(bytes, 1, count, stdout);
  return 0;
}

int main(int count, char** words) {
  int status = 0;
  _setmode(0, _O_BINARY), _setmode(1, _O_BINARY);
  for (int i = 1; i < count; ++i) status |= copy(fopen(words[i], "rb"));
  return count > 1 ? status : copy(stdin);
}
