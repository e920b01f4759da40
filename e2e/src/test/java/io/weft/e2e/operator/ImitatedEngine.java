package io.weft.e2e.operator;

import static io.weft.e2e.operator.Cluster.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Server;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.weft.csi.engine.v1.AttachRequest;
import io.weft.csi.engine.v1.EngineGrpc;
import io.weft.csi.engine.v1.ListRequest;
import io.weft.csi.engine.v1.ListResponse;
import io.weft.csi.engine.v1.PathStatus;
import io.weft.csi.engine.v1.Subsystem;
import io.weft.csi.engine.v1.UpdateSubsystemResponse;
import io.weft.csi.engine.v1.Volume;
import io.weft.csi.engine.v1.VouchRequest;
import io.weft.csi.engine.v1.VouchResponse;
import io.weft.csi.rpc.Calls;
import io.weft.csi.rpc.UnixSockets;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;

/// Speaks the engine's protocol, serves no device, and asks its questions when a test says so.
final class ImitatedEngine extends EngineGrpc.EngineImplBase implements AutoCloseable {
    final Path socket;
    final Map<String, Volume> volumes = new ConcurrentHashMap<>();
    final List<Subsystem> updates = new CopyOnWriteArrayList<>();

    /// By question, the first that was given.
    final Map<Long, Boolean> answers = new ConcurrentHashMap<>();

    volatile Predicate<Subsystem> connects = _ -> true;

    private final Path device;
    private final Server server;
    private final AtomicLong questions = new AtomicLong();
    private final AtomicLong listings = new AtomicLong();

    ImitatedEngine(Path folder) throws IOException {
        socket = folder.resolve("engine.sock");
        device = Files.createFile(folder.resolve("device"));
        server = UnixSockets.server(socket).addService(this).build().start();
    }

    /// Opens a question, and returns its number.
    long ask(String volumeId) {
        long question = questions.incrementAndGet();
        volumes.compute(
                volumeId,
                (_, volume) -> volume.toBuilder().setQuestion(question).build());
        return question;
    }

    boolean awaitAnswer(long question) {
        eventually(() -> assertThat(answers).containsKey(question));
        return answers.get(question);
    }

    /// Returns once the plugin has gone through that many whole rounds.
    void awaitRounds(int rounds) {
        long before = listings.get();
        eventually(() -> assertThat(listings).hasValueGreaterThan(before + rounds));
    }

    @Override
    public void attach(AttachRequest request, StreamObserver<Volume> caller) {
        Calls.answer(caller, () -> {
            Subsystem route = request.getSubsystem();
            if (!connects.test(route)) {
                throw Calls.refusal(Status.UNAVAILABLE, "no path could be connected");
            }
            Volume volume = Volume.newBuilder()
                    .setVolumeId(request.getVolumeId())
                    .setSubsystemNqn(route.getNqn())
                    .setDevicePath(device.toString())
                    .addPaths(PathStatus.newBuilder()
                            .setEndpoint(route.getPaths(0))
                            .setConnected(true))
                    .setGrant(request.getGrant())
                    .build();
            volumes.put(volume.getVolumeId(), volume);
            return volume;
        });
    }

    @Override
    public void updateSubsystem(Subsystem route, StreamObserver<UpdateSubsystemResponse> caller) {
        updates.add(route);
        Calls.answer(caller, UpdateSubsystemResponse::getDefaultInstance);
    }

    @Override
    public void vouch(VouchRequest answer, StreamObserver<VouchResponse> caller) {
        volumes.computeIfPresent(
                answer.getVolumeId(),
                (_, volume) -> volume.getQuestion() == answer.getQuestion()
                        ? volume.toBuilder().clearQuestion().build()
                        : volume);
        answers.putIfAbsent(answer.getQuestion(), answer.getOurs());
        Calls.answer(caller, VouchResponse::getDefaultInstance);
    }

    @Override
    public void list(ListRequest request, StreamObserver<ListResponse> caller) {
        listings.incrementAndGet();
        Calls.answer(
                caller,
                () -> ListResponse.newBuilder().addAllVolumes(volumes.values()).build());
    }

    @Override
    public void close() {
        server.shutdownNow();
    }
}
