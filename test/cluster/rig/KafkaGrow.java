import java.util.Collections;
import java.util.Properties;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewPartitions;

/** Gives a topic more partitions: KafkaGrow BROKERS TOPIC PARTITIONS */
public final class KafkaGrow {
  public static void main(String[] args) throws Exception {
    Properties settings = new Properties();
    settings.put("bootstrap.servers", args[0]);
    int wanted = Integer.parseInt(args[2]);
    try (Admin admin = Admin.create(settings)) {
      admin.createPartitions(Collections.singletonMap(args[1], NewPartitions.increaseTo(wanted))).all().get();
      while (admin.describeTopics(Collections.singleton(args[1])).allTopicNames().get().get(args[1]).partitions().size() < wanted) {
        Thread.sleep(20);
      }
    }
  }
}
