import java.util.Properties;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Deals records out to a topic's partitions in turn: KafkaSend BROKERS TOPIC RECORD... */
public final class KafkaSend {
  public static void main(String[] args) throws Exception {
    Properties settings = new Properties();
    settings.put("bootstrap.servers", args[0]);
    try (KafkaProducer<String, String> producer =
        new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      int partitions = producer.partitionsFor(args[1]).size();
      for (int i = 2; i < args.length; i++) {
        producer.send(new ProducerRecord<>(args[1], i % partitions, null, args[i])).get();
      }
    }
  }
}
