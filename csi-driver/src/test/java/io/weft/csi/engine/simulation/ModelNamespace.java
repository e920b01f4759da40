package io.weft.csi.engine.simulation;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.weft.csi.engine.simulation.ModelController.Answer;
import io.weft.nvme.wire.BlockCommand;
import io.weft.nvme.wire.Command;
import io.weft.nvme.wire.IdentifyNamespace;
import io.weft.nvme.wire.NamespaceDescriptors;
import io.weft.nvme.wire.Opcode;
import io.weft.nvme.wire.Reply;
import io.weft.nvme.wire.ReservationCommand;
import io.weft.nvme.wire.ReservationCommand.Action;
import io.weft.nvme.wire.ReservationType;
import io.weft.nvme.wire.Status;
import io.weft.nvme.wire.StatusException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/// A few blocks behind a cache. A block is modelled by the number in its first eight bytes.
final class ModelNamespace {
    static final int BLOCKS = 24;
    static final int BLOCK_BYTES = 512;
    static final int ANA_GROUP = 1;

    /// What a deallocated block reads as, unless it is zeros.
    static final long GARBAGE = -1;

    private static final int WRITE_EXCLUSIVE_CAPABILITY = 1 << 1;

    /// Hears of each block that a host changes.
    interface Witness {
        void landed(UUID host, int block, long value);
    }

    final UUID id;
    final byte[] identity;
    final byte[] descriptors;
    final long[] disk = new long[BLOCKS];

    /// What a read returns.
    final long[] cache = new long[BLOCKS];

    Witness witness;
    boolean failsNextFlush;

    /// Whether the target has counted a loss of power.
    boolean hasLostPower;

    private final ModelTarget target;
    private final World world;
    private final ModelReservation reservation = new ModelReservation();
    private final boolean[] dirty = new boolean[BLOCKS];
    private final List<UUID> executing = new ArrayList<>();
    private final List<Runnable> waitingPreempts = new ArrayList<>();

    ModelNamespace(ModelTarget target, UUID id) {
        this.target = target;
        this.id = id;
        world = target.world;
        int capabilities = (target.habits.reservations() ? WRITE_EXCLUSIVE_CAPABILITY : 0)
                | (target.habits.persistence() ? ReservationType.PERSISTENCE : 0);
        identity = (world.story.chance(0.5) ? new IdentifyNamespace().sparse() : new IdentifyNamespace())
                .formats(List.of(BLOCK_BYTES))
                .blocks(BLOCKS)
                .anaGroup(ANA_GROUP)
                .reservationCapabilities(capabilities)
                .bytes();
        descriptors = new NamespaceDescriptors(id, IdentifyNamespace.NO_ID, 0).bytes();
    }

    void execute(ModelController controller, Command command, byte[] data, Answer answer) throws StatusException {
        switch (command.opcode()) {
            case Opcode.Io.RESERVATION_REPORT -> answer.send(Status.SUCCESS, Reply.of(reservation.report()));
            case Opcode.Io.RESERVATION_REGISTER, Opcode.Io.RESERVATION_ACQUIRE ->
                reserve(controller, ReservationCommand.parse(command, data), answer);
            default -> {
                if (command.opcode() == Opcode.Io.READ || reservation.allowsWrite(controller.host)) {
                    start(controller, command, data, answer);
                } else {
                    answer.send(Status.RESERVATION_CONFLICT);
                }
            }
        }
    }

    private void reserve(ModelController controller, ReservationCommand command, Answer answer) {
        UUID host = controller.host;
        boolean aborts = command.action() == Action.PREEMPT_AND_ABORT;
        Status status = aborts && !target.habits.preemptsAndAborts()
                ? Status.INVALID_FIELD
                : reservation.execute(host, command);
        world.trace("target: %s by %s: %s", command.action(), host, status);
        if (aborts && status.isSuccess()) {
            controller.executing++;
            whenOnlyExecuting(host, () -> {
                controller.executing--;
                answer.send(status);
            });
        } else {
            answer.send(status);
        }
    }

    private void whenOnlyExecuting(UUID host, Runnable then) {
        if (executing.stream().allMatch(host::equals)) {
            then.run();
        } else {
            waitingPreempts.add(() -> whenOnlyExecuting(host, then));
        }
    }

    private void start(ModelController controller, Command command, byte[] data, Answer answer) {
        int life = target.life;
        int term = target.replicas.term;
        controller.executing++;
        executing.add(controller.host);
        world.after(target.diskTime(), () -> {
            if (life == target.life) {
                if (term != target.replicas.term) {
                    answer.send(Status.ANA_INACCESSIBLE);
                } else if (controller.mayFinish()) {
                    finish(controller.host, command, data, answer);
                }
                controller.executing--;
                executing.remove(controller.host);
                List<Runnable> waiting = List.copyOf(waitingPreempts);
                waitingPreempts.clear();
                waiting.forEach(Runnable::run);
            }
        });
    }

    private void finish(UUID host, Command command, byte[] data, Answer answer) {
        if (command.opcode() == Opcode.Io.FLUSH) {
            answer.send(flush());
            return;
        }
        boolean deallocates = command.opcode() == Opcode.Io.DATASET_MANAGEMENT;
        ByteBuf bytes = Unpooled.wrappedBuffer(data);
        int first = (int) (deallocates ? BlockCommand.rangeStart(bytes, 0) : BlockCommand.start(command));
        int count = (int) (deallocates ? BlockCommand.rangeBlocks(bytes, 0) : BlockCommand.count(command));
        if (command.opcode() == Opcode.Io.READ) {
            var reply = ByteBuffer.allocate(count * BLOCK_BYTES);
            for (int i = 0; i < count; i++) {
                reply.putLong(i * BLOCK_BYTES, cache[first + i]);
            }
            answer.send(Status.SUCCESS, Reply.of(reply.array()));
            return;
        }
        boolean durable = !target.habits.cache()
                || (BlockCommand.has(command, BlockCommand.FORCE_UNIT_ACCESS) && !target.habits.ignoresFua());
        long deallocated = deallocates && world.chance(0.2) ? GARBAGE : 0;
        for (int i = 0; i < count; i++) {
            long value = deallocates ? deallocated : data.length == 0 ? 0 : bytes.getLong(i * BLOCK_BYTES);
            witness.landed(host, first + i, value);
            cache[first + i] = value;
            dirty[first + i] = true;
            if (durable || world.chance(0.1)) {
                store(first + i);
            }
        }
        answer.send(Status.SUCCESS);
    }

    private void store(int block) {
        disk[block] = cache[block];
        dirty[block] = false;
    }

    /// As Linux does, a failure leaves the data readable, marks it clean, and is reported once.
    private Status flush() {
        boolean fails = failsNextFlush;
        failsNextFlush = false;
        for (int block = 0; block < BLOCKS; block++) {
            if (dirty[block] && !fails) {
                store(block);
            }
            dirty[block] = false;
        }
        world.trace("target: flush of %s %s", id, fails ? "fails" : "succeeds");
        return fails ? Status.INTERNAL_ERROR : Status.SUCCESS;
    }

    void stop(boolean power) {
        reservation.restart();
        executing.clear();
        waitingPreempts.clear();
        if (power) {
            hasLostPower = target.habits.countsShutdowns();
            for (int block = 0; block < BLOCKS; block++) {
                cache[block] = disk[block];
                dirty[block] = false;
            }
        }
    }
}
