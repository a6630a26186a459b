import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringSerializer;

/** Carries out a file of steps, one a line with tabs between its words: KafkaScript BROKERS FILE */
public final class KafkaScript {
  private static final Map<String, Producer<String, String>> producers = new HashMap<>();
  private static final List<Future<?>> sent = new ArrayList<>();
  private static final Properties settings = new Properties();

  private static Producer<String, String> producer(String codec, boolean transactional) {
    return producers.computeIfAbsent(codec + transactional, name -> {
      Properties own = (Properties) settings.clone();
      own.put("compression.type", codec);
      own.put("linger.ms", "50");
      // Large enough for several blocks of a codec.
      if (!codec.equals("none")) own.put("batch.size", "100000");
      if (transactional) own.put("transactional.id", UUID.randomUUID().toString());
      Producer<String, String> made = new KafkaProducer<>(own, new StringSerializer(), new StringSerializer());
      if (transactional) made.initTransactions();
      return made;
    });
  }

  private static void settle() throws Exception {
    for (Producer<String, String> each : producers.values()) each.flush();
    for (Future<?> each : sent) each.get();
    sent.clear();
  }

  /** A producer that writes before a partition has its leader can be stuck on its sequence numbers. */
  private static void create(Admin admin, String[] words) throws Exception {
    Map<String, String> configs = new HashMap<>();
    for (int i = 3; i < words.length; i += 2) configs.put(words[i], words[i + 1]);
    int partitions = Integer.parseInt(words[2]);
    admin.createTopics(Collections.singleton(new NewTopic(words[1], partitions, (short) 1).configs(configs))).all().get();
    Map<TopicPartition, OffsetSpec> all = new HashMap<>();
    for (int i = 0; i < partitions; i++) all.put(new TopicPartition(words[1], i), OffsetSpec.latest());
    while (admin.listOffsets(all).all().toCompletionStage().handle((ends, error) -> error != null).toCompletableFuture().get()) {
      Thread.sleep(20);
    }
  }

  public static void main(String[] args) throws Exception {
    settings.put("bootstrap.servers", args[0]);
    Producer<String, String> current = producer("none", false);
    try (Admin admin = Admin.create(settings)) {
      for (String line : Files.readAllLines(Paths.get(args[1]))) {
        String[] words = line.split("\t", -1);
        if (!words[0].equals("send")) settle();
        switch (words[0]) {
          case "topic": create(admin, words); break;
          case "codec": current = producer(words[1], false); break;
          case "begin": (current = producer("none", true)).beginTransaction(); break;
          case "commit": current.commitTransaction(); current = producer("none", false); break;
          case "abort": current.abortTransaction(); current = producer("none", false); break;
          case "send":
            Long timestamp = words[3].isEmpty() ? null : Long.valueOf(words[3]);
            String key = words[4].isEmpty() ? null : words[4];
            sent.add(current.send(new ProducerRecord<>(words[1], Integer.valueOf(words[2]), timestamp, key, words[5])));
            break;
          case "expire":
            TopicPartition partition = new TopicPartition(words[1], Integer.parseInt(words[2]));
            admin.deleteRecords(Collections.singletonMap(partition, RecordsToDelete.beforeOffset(Long.parseLong(words[3])))).all().get();
            break;
          case "scram":
            ScramCredentialInfo info = new ScramCredentialInfo(ScramMechanism.fromMechanismName(words[1]), 4096);
            admin.alterUserScramCredentials(Collections.singletonList(new UserScramCredentialUpsertion(words[2], info, words[3]))).all().get();
            break;
          default: throw new IllegalArgumentException(line);
        }
      }
    }
    settle();
    // Closing would abort a transaction that the script leaves open.
    Runtime.getRuntime().halt(0);
  }
}
