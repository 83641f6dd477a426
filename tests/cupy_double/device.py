"""The double's two devices: which is current, their memory, and the counts of what they are asked to do."""

import contextlib
import threading
from collections import Counter
from types import SimpleNamespace


class OutOfMemoryError(MemoryError):
    def __init__(self, size, total, limit=0):
        super().__init__(f"Out of memory allocating {size:,} bytes (allocated so far: {total:,} bytes).")


class Machine:
    """What tests set and read."""

    def __init__(self):
        self._lock = threading.RLock()
        self.used = [0, 0]
        self.reset()

    def reset(self):
        self.memory = 2**33  # of each device
        self.hidden = 0  # of that, what seems free and is not, as when another process takes it
        self.pool_limit = 0
        self.allocator = pool.malloc
        self.thread_order = "shuffled"
        self.checks_access = False  # of CUDA kernels, which then run at a third of the speed
        self.edit_source = str
        self._counts, self._plans = Counter(), set()

    def count(self, **amounts):
        with self._lock:
            self._counts.update(amounts)

    def plan_fft(self, *kind):
        self.count(fft_plans=kind not in self._plans)
        self._plans.add(kind)

    @contextlib.contextmanager
    def counting(self):
        """Gives the counts of all that happens inside.

        launches: calls that start work on the device, of which a real sort, scan or FFT makes several kernels.
        bytes: that they read and write; a CUDA kernel's only with `checks_access`.
        waits: for the device. fft_plans: different shapes transformed.
        uploads, downloads, uploaded_bytes, downloaded_bytes: transfers. refusals: of memory.
        """
        self._counts, self._plans = Counter(), set()
        try:
            yield self._counts
        finally:
            self._counts = Counter()

    def allocate(self, device, size):
        with self._lock:
            if size > 0 and self.used[device] + size > min(self.memory - self.hidden, self.pool_limit or self.memory):
                self.count(refusals=1)
                raise OutOfMemoryError(size, self.used[device])
            self.used[device] += size


class Memory:
    """An allocation on the current device, which views share."""

    size = 0

    def __init__(self, size):
        self.device = current.id
        machine.allocate(self.device, size)
        self.size = size

    def __del__(self):
        machine.allocate(self.device, -self.size)


class _Current(threading.local):
    id = 0


class Device:
    def __init__(self, device=None):
        self.id = current.id if device is None else int(device)
        self._before = []

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return isinstance(other, Device) and other.id == self.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        self._before.append(current.id)
        current.id = self.id
        return self

    def __exit__(self, *args):
        current.id = self._before.pop()

    def synchronize(self):
        machine.count(waits=1)

    @property
    def mem_info(self):
        return machine.memory - machine.used[self.id], machine.memory


class MemoryPool:
    """It keeps nothing that is freed."""

    def malloc(self, size):
        return Memory(size)

    def used_bytes(self):
        return machine.used[current.id]

    def free_bytes(self):
        return 0

    def get_limit(self):
        return machine.pool_limit

    def free_all_blocks(self):
        pass


current, pool = _Current(), MemoryPool()
machine = Machine()
runtime = SimpleNamespace(getDeviceCount=lambda: 2, getDeviceProperties=lambda device: {"name": b"test double"})
