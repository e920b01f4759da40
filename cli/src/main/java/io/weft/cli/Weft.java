package io.weft.cli;

import io.weft.blockdev.linux.IoFlusher;
import io.weft.nvme.BadInputException;
import io.weft.nvme.Endpoint;
import io.weft.nvme.Nqn;
import io.weft.nvme.text.Printable;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.TypeConversionException;

/// The entry point. Every failure ends as one line on standard error: status 2 for bad input, 1 for anything else.
@Command(
        name = "weft",
        description = "NVMe over Fabrics for Kubernetes.",
        mixinStandardHelpOptions = true,
        versionProvider = Weft.Version.class,
        scope = ScopeType.INHERIT)
public final class Weft {
    private static final Set<String> SERVE_DEVICES = Set.of("engine", "attach");

    private Weft() {}

    public static void main(String[] args) {
        try {
            LogSettings.applyEnvironment();
        } catch (BadInputException e) {
            System.err.println("weft: " + e.getMessage());
            Shutdown.exit(ExitCode.USAGE);
        }
        // Or the threads that a server has started would keep alive a process that serves nothing.
        Thread.currentThread().setUncaughtExceptionHandler((_, error) -> {
            LoggerFactory.getLogger(Weft.class).error("cannot go on", error);
            Shutdown.exit(ExitCode.SOFTWARE);
        });

        if (args.length > 0 && SERVE_DEVICES.contains(args[0])) {
            IoFlusher.markThisProcess();
        }
        Shutdown.exit(commandLine(args).execute(args));
    }

    /// In the order that help lists them.
    private static List<Object> subcommands() {
        return List.of(
                new DemoCommand(),
                new TargetCommand(),
                new CopyTargetCommand(),
                new AgentCommand(),
                new CdcCommand(),
                new CsiCommand(),
                new EngineCommand(),
                new HolderCommand(),
                new AttachCommand(),
                new ZonesCommand(),
                new DiscoverCommand(),
                new OperatorCommand(),
                new ApplyCommand(),
                new PerfCommand(),
                new KeyCommand(),
                new StatusCommand(),
                new DoctorCommand(),
                new QualifyCommand(),
                new PreDeleteCommand(),
                new RehearseCommand());
    }

    /// Describing every subcommand takes a fifth of a second, so if `args` name one, the others are left out.
    static CommandLine commandLine(String... args) {
        var weft = new CommandLine(new Weft());
        List<Object> all = subcommands();
        all.stream()
                .filter(command -> args.length > 0
                        && command.getClass()
                                .getAnnotation(Command.class)
                                .name()
                                .equals(args[0]))
                .findAny()
                .map(List::of)
                .orElse(all)
                .forEach(weft::addSubcommand);
        return weft.registerConverter(Nqn.class, converter(Nqn::new))
                .registerConverter(ByteSize.class, converter(ByteSize::parse))
                .registerConverter(Endpoint.class, converter(Endpoint::parse))
                .registerConverter(SubsystemUrl.class, converter(SubsystemUrl::parse))
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setExpandAtFiles(false)
                .setParameterExceptionHandler(Weft::badUsage)
                .setExecutionExceptionHandler(Weft::failed);
    }

    /// Reports a parser's refusal in the parser's own words.
    static <T> ITypeConverter<T> converter(Function<String, T> parser) {
        return text -> {
            try {
                return parser.apply(text);
            } catch (BadInputException e) {
                throw new TypeConversionException(e.getMessage());
            }
        };
    }

    private static int badUsage(ParameterException e, String[] args) {
        CommandLine command = e.getCommandLine();
        complain(command, e.getMessage() + "; see '" + command.getCommandSpec().qualifiedName() + " --help'");
        return ExitCode.USAGE;
    }

    private static int failed(Exception e, CommandLine command, ParseResult parsed) {
        LoggerFactory.getLogger(Weft.class).debug("{} failed", command.getCommandName(), e);
        complain(command, Objects.requireNonNullElse(e.getMessage(), e.toString()));
        return e instanceof BadInputException ? ExitCode.USAGE : ExitCode.SOFTWARE;
    }

    private static void complain(CommandLine command, String message) {
        command.getErr().println("weft: " + Printable.escape(message));
    }

    static final class Version implements IVersionProvider {
        @Override
        public String[] getVersion() {
            String version = Weft.class.getPackage().getImplementationVersion();
            return new String[] {"weft " + Objects.requireNonNullElse(version, "(not packaged)")};
        }
    }
}
