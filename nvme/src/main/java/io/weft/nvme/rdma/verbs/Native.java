package io.weft.nvme.rdma.verbs;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/// Calls to C and reads of its memory.
///
/// Every function that we need takes at most six integers or pointers. Linux passes those in registers, variadic or
/// not, and a function ignores the ones that it does not expect. So one handle calls them all, and is linked once.
final class Native {
    /// The address space, in which an offset is an address.
    static final MemorySegment MEMORY = MemorySegment.NULL.reinterpret(Long.MAX_VALUE);

    /// On Linux, `errno` is all of the captured state.
    private static final ThreadLocal<MemorySegment> ERRNO =
            ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(Linker.Option.captureStateLayout()));

    private static final MethodHandle CALL = Linker.nativeLinker()
            .downcallHandle(
                    FunctionDescriptor.of(JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
                    Linker.Option.firstVariadicArg(2),
                    Linker.Option.captureCallState("errno"));

    private Native() {}

    /// If the function returns an `int`, only the low half of the result has meaning.
    static long call(MemorySegment function, long a, long b, long c, long d, long e, long f) {
        try {
            return (long) CALL.invokeExact(function, ERRNO.get(), a, b, c, d, e, f);
        } catch (RuntimeException | Error unchecked) {
            throw unchecked;
        } catch (Throwable impossible) {
            throw new LinkageError("cannot call " + function, impossible);
        }
    }

    static long call(MemorySegment function, long a, long b, long c) {
        return call(function, a, b, c, 0, 0, 0);
    }

    static int errno() {
        return ERRNO.get().get(JAVA_INT, 0);
    }

    /// Checks a status. The libraries fail either with an error number, or with -1 and `errno`.
    ///
    /// @param action completes "cannot ..."
    static void check(long result, String action) throws IOException {
        int status = (int) result;
        if (status != 0) {
            throw failure(action, status > 0 ? status : errno());
        }
    }

    /// Checks a pointer.
    static long require(long pointer, String action) throws IOException {
        if (pointer == 0) {
            throw failure(action, errno());
        }
        return pointer;
    }

    static IOException failure(String action, int errno) {
        return new IOException("cannot " + action + ": " + describe(errno));
    }

    static String describe(int errno) {
        return switch (errno) {
            case Constants.ENOMEM -> "out of memory that may be locked; raise 'ulimit -l' or grant CAP_IPC_LOCK";
            case Constants.ENODEV -> "no RDMA device serves that address; 'weft doctor' lists the devices";
            default -> MEMORY.getString(Function.STRERROR.call(errno));
        };
    }

    static long pointerAt(long address) {
        return MEMORY.get(JAVA_LONG, address);
    }

    /// Makes a descriptor fit for an event loop.
    static int nonBlocking(int descriptor) throws IOException {
        check(Function.FCNTL.call(descriptor, Constants.F_SETFL, Constants.O_NONBLOCK), "set up an RDMA channel");
        return descriptor;
    }
}
